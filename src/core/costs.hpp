// The cost model: the times from which the library forecasts which method is fastest.
//
// All are nanoseconds on one thread. Only their ratios matter, and an error of a third seldom
// changes a choice for the worse. `make costs` times each group's work beside its forecast
// (bench/costs.cpp), and prints the factor by which that group is off on the machine at hand.
#pragma once

#include <array>

namespace fiedler::costs {

// Dense algebra.
inline constexpr double multiply_add = 0.05;  ///< in a large product
inline constexpr double dense_entry = 4;      ///< of a matrix to factor: pages, a copy and solves

// The product of a sparse matrix with a widest panel.
inline constexpr double panel_entry = 1.3;
inline constexpr double panel_row = 6;

/// What such a product and an ordering take on a network with hubs, over their time on a mesh.
inline constexpr double scattered_factor = 3;

// Krylov methods beside their products, for each row and vector.
inline constexpr double cg_row = 3;
inline constexpr double gmres_row = 30;
inline constexpr double sweep_row = 12;    ///< inside Jacobi-Davidson, whose block leaves the cache
inline constexpr double lanczos_row = 15;  ///< beside its dense products
inline constexpr double lobpcg_row = 30;   ///< likewise

// Sparse factors.
inline constexpr double ordering_entry = 180;  ///< by minimum degree, for an entry of the matrix
inline constexpr double dissection_entry = 200;
inline constexpr double dissection_row = 7000;
inline constexpr double factor_flop = 0.035;
inline constexpr double factor_entry = 12;  ///< of the factor, as the next ones are
inline constexpr double factor_row = 200;
inline constexpr double row_sums_flop = 0.6;     ///< what a factor without dense blocks adds
inline constexpr double substitution_entry = 2;  ///< for a widest panel, forward and back
inline constexpr double substitution_row = 50;

// Preconditioners: their set-up for each entry of the matrix, and their use on one vector.
inline constexpr double approximate_cholesky_set_up = 70;
inline constexpr double multigrid_set_up = 90;
inline constexpr double multigrid_entry = 0.45;     ///< of a level's product, in single precision
inline constexpr double strong_apply_products = 4;  ///< the products that a use of either costs
inline constexpr double light_levels_set_up = 800;
inline constexpr double light_levels_cycle = 6;
inline constexpr double kernel_inverse_entry = 0.9;  ///< stored, in both of its products

// One pair of points in a kernel sum, and what a dimension or a polynomial's term adds.
inline constexpr double gaussian_pair = 1.6;
inline constexpr double named_kernel_pair = 2.4;
inline constexpr double user_kernel_pair = 20;
inline constexpr double pair_term = 0.1;

// Sums over near pairs.
inline constexpr double near_row = 25;
inline constexpr double near_run = 15;  ///< to start a run of neighbours
inline constexpr double stored_pair = 3;
inline constexpr double tree_search = 1000;
inline constexpr double loose_point = 30;

// Fast sums. The arrays are for a point in sparse country and for a cell, in 1 to 3 dimensions, at
// a decay of 30. Both grow with the cut-off, as the degree and the grid's density do.
inline constexpr std::array<double, 3> fast_point{6, 25, 120};
inline constexpr std::array<double, 3> fast_cell{600, 6'000, 150'000};
inline constexpr double line_operation = 0.5;  ///< a multiply-add on a grid line, with its loads
inline constexpr double line_copy = 10;        ///< to clear, fill and add one more copy of a line
inline constexpr double box_calls = 400;
inline constexpr double trimmed_point = 500;
inline constexpr double narrow_kernel_row = 70;  ///< a whole product, where no plan is at hand

// Plans of sums. The first two are spread over the products of a typical job.
inline constexpr double fast_plan = 20'000;
inline constexpr double island = 30'000;
inline constexpr double radial_design = 2e7;

// Searches for neighbours: each has a time of its own, and one for each dimension.
inline constexpr std::array<double, 2> screened_pair{0.5, 0.025};
inline constexpr std::array<double, 2> measured_pair{50, 0.4};
inline constexpr std::array<double, 2> graph_walk{1500, 12};  ///< for each place in the beam

}  // namespace fiedler::costs

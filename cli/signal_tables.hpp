// What `gft`, `filter` and `solve` share: reading signals, drawing their spectra, and the graph's
// flags.
#pragma once

#include <string>
#include <vector>

#include "fiedler/gft.hpp"
#include "job.hpp"

namespace fiedler::cli {

/// A signal in each column, with n rows. If there are `nodes` and a column of text, or the first
/// one, names each of them, the rows are put in their order. Warnings are added to the list.
/// Messages call a column by the `noun`.
Matrix read_signals(const std::string& path, const ReadOptions& options, Index n, Nodes nodes,
                    std::vector<std::string>& warnings, std::string_view noun = "a signal");

/// One signal is written as a vector.
io::Array signal_array(std::string_view name, const Matrix& signals);

/// The first few columns of coefficients over the spectrum.
plot::Drawing draw_spectra(const plot::Heading& heading, const Vector& spectrum,
                           const Matrix& coefficients);

/// JobOptions::flags for a command that runs no eigensolver, with those of a mesh if it
/// `takes_mesh`. An empty `tol_help` leaves out --tol.
std::vector<FlagGroup> signal_job_flags(JobOptions& options, std::vector<Flag> own,
                                        const std::string& written, const std::string& drawn,
                                        const std::string& tol_help,
                                        Laplacian laplacian = Laplacian::combinatorial);

}  // namespace fiedler::cli

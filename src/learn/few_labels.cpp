#include "learn/few_labels.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "fiedler/solve.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {
namespace {

// With this many labels in a typical class, Laplace learning was the best or as good on all data.
constexpr double plenty_of_labels = 30;

// Classes in the shares of their labels are taken unless they cut this many times the weight.
constexpr double most_sized_cut = 1.35;

constexpr int mbo_rounds = 10;
constexpr double most_diffusion_steps = 10;

class FewLabels {
 public:
  FewLabels(const Graph& graph, const Labels& labels, const PropagateOptions& options,
            const Vector& masses, Propagation& result)
      : graph_(graph),
        space_(graph.ranks()),
        options_(options),
        result_(result),
        classes_(result.classes.size()),
        degrees_(graph.degrees()),
        masses_(masses.size() > 0 ? masses : degrees_),
        is_mesh_(masses.size() > 0),
        inverse_degrees_((degrees_.array() > 0).select(degrees_.cwiseInverse(), 0)),
        unit_(1 / std::max(space_.max_of(degrees_), 1.0)),
        known_(labels) {
    const Partition& components = graph.core().components;
    component_ =
        graph.core()
            .expand(Eigen::VectorXi::Map(components.labels.data(), std::ssize(components.labels))
                        .cast<double>())
            .cast<Index>();
    counts_.setZero(components.count, classes_);
    for (Index node = 0; node < known_.size(); ++node) {
      if (labels[node] == unlabelled) continue;
      known_[node] =
          std::ranges::lower_bound(result.classes, labels[node]) - result.classes.begin();
      labelled_.push_back(node);
      ++counts_(component_[node], known_[node]);
    }
    counts_ = space_.sums(counts_);
    shares_ = options.class_sizes.value_or(Vector(counts_.colwise().sum()));
    shares_ /= shares_.maxCoeff();
    shares_ /= shares_.sum();
  }

  void run() {
    PropagateMethod& method = result_.method = options_.method;
    if (method == PropagateMethod::automatic && !options_.class_sizes &&
        median(counts_.colwise().sum()) >= plenty_of_labels) {
      method = PropagateMethod::laplace;
    }
    // The other methods count nodes, and so would depend on how finely each region is meshed.
    if (method == PropagateMethod::automatic && is_mesh_) method = PropagateMethod::poisson;
    const bool is_poisson = method == PropagateMethod::poisson;
    result_.converged = true;
    if (method == PropagateMethod::laplace) {
      result_.scores = laplace();
      return;
    }
    consider(poisson(), PropagateMethod::poisson);
    if (is_poisson) return;
    // Poisson's sources are too weak across a gap, and Laplace's scores are nearly constant among
    // few labels. The second form takes that constant out.
    Matrix harmonic = laplace();
    consider(harmonic, PropagateMethod::laplace);
    consider(centred(std::move(harmonic)), PropagateMethod::laplace);

    const Matrix start = result_.scores;
    const double conductance = best_.normalized / static_cast<double>(classes_);
    const auto steps = static_cast<int>(std::clamp(0.5 / conductance, 1.0, most_diffusion_steps));
    if (options_.method == PropagateMethod::mbo) best_ = {};
    if (!options_.class_sizes) consider(mbo(start, steps, false), PropagateMethod::mbo);
    // Sizes that do not fit the data force a border through a class, which costs many more edges.
    Matrix sized = mbo(start, steps, true);
    if (options_.class_sizes || cut_of(sized).weight <= most_sized_cut * best_.weight) {
      result_.scores = std::move(sized);
      method = PropagateMethod::mbo;
    }
  }

 private:
  struct Cut {
    double weight = HUGE_VAL;
    double normalized = HUGE_VAL;
  };

  [[nodiscard]] Cut cut_of(const Matrix& scores) const {
    const Matrix members = indicators(highest_scores(scores));
    const Eigen::ArrayXd volumes = space_.sums(members.transpose() * degrees_);
    const Eigen::ArrayXd inner =
        space_.sums(members.cwiseProduct(graph_.apply(members)).colwise().sum().transpose());
    const Eigen::ArrayXd cuts = (volumes - inner).max(0);
    return {cuts.sum(), (volumes > 0).select(cuts / volumes, 0).sum()};
  }

  // Keeps the scores whose classes have the least normalized cut.
  void consider(Matrix scores, PropagateMethod method) {
    const Cut cut = cut_of(scores);
    if (cut.normalized >= best_.normalized) return;
    best_ = cut;
    result_.scores = std::move(scores);
    result_.method = method;
  }

  [[nodiscard]] Matrix indicators(const Labels& columns) const {
    Matrix members = Matrix::Zero(columns.size(), classes_);
    for (Index node = 0; node < columns.size(); ++node) {
      if (columns[node] != unlabelled) members(node, columns[node]) = 1;
    }
    return members;
  }

  [[nodiscard]] Matrix averaged(const Matrix& scores) const {
    return inverse_degrees_.asDiagonal() * graph_.apply(scores);
  }

  // Raises each labelled node's own score above its others.
  void keep_known(Matrix& scores) const {
    for (const Index node : labelled_) {
      Index highest = 0;
      const double score = scores.row(node).maxCoeff(&highest);
      if (highest != known_[node] || score == 0) {
        scores(node, known_[node]) = score == 0 ? 1 : std::nextafter(score, HUGE_VAL);
      }
    }
  }

  Matrix solved(const Matrix& b, std::optional<Vector> shifts) {
    Solution found = solve(graph_, unit_ * b,
                           {.shift = 0,
                            .scale = unit_,
                            .laplacian = Laplacian::combinatorial,
                            .tol = options_.tol,
                            .shifts = std::move(shifts)});
    result_.iterations += found.iterations;
    result_.converged = result_.converged && found.converged;
    result_.warnings.insert(result_.warnings.end(), found.warnings.begin(), found.warnings.end());
    return std::move(found.x);
  }

  // Takes out each component's mean, weighted by the masses. A component with one class keeps it.
  [[nodiscard]] Matrix centred(Matrix scores) const {
    Matrix sums = Matrix::Zero(counts_.rows(), classes_ + 1);
    for (Index node = 0; node < scores.rows(); ++node) {
      sums.row(component_[node]).head(classes_) += masses_[node] * scores.row(node);
      sums(component_[node], classes_) += masses_[node];
    }
    sums = space_.sums(sums);
    for (Index node = 0; node < scores.rows(); ++node) {
      const Index part = component_[node];
      const auto present = counts_.row(part).array() > 0;
      if (present.count() < 2) {
        scores.row(node) = present.cast<double>();
      } else {
        scores.row(node) -= sums.row(part).head(classes_) / sums(part, classes_);
        // Zeros would say that no label reaches the node, where its classes only tie.
        if (scores.row(node).isZero(0))
          scores.row(node) = std::numeric_limits<double>::min() * present.cast<double>();
      }
    }
    keep_known(scores);
    return scores;
  }

  // L U = F less its mean over the labelled nodes (Calder, Cook, Thorpe and Slepcev, 2020).
  Matrix poisson() {
    Matrix sources = indicators(known_);
    for (const Index node : labelled_) {
      sources.row(node) -= counts_.row(component_[node]) / counts_.row(component_[node]).sum();
    }
    Matrix scores = solved(sources, {});
    // A solver leaves the scores of a node with a tiny degree to chance. Its own equation sets
    // them.
    if (space_.min_of(degrees_) < 1e-6 * space_.mean_of(degrees_)) {
      scores = averaged(scores) + inverse_degrees_.asDiagonal() * sources;
    }
    return centred(std::move(scores));
  }

  // L U = 0 at the other nodes, and U = F at the labelled ones (Zhu, Ghahramani and Lafferty,
  // 2003). A huge shift pins U - F there. The right-hand side is free of it, so the residual is
  // honest.
  Matrix laplace() {
    constexpr double pinning = 1e14;
    const Matrix given = indicators(known_);
    const Eigen::ArrayXd reached =
        (counts_.rowwise().sum().array() > 0).cast<double>().eval()(component_);
    const Eigen::ArrayXd units = (degrees_.array() > 0).select(unit_ * degrees_, 1);
    const Eigen::ArrayXd open = reached * (known_.array() == unlabelled).cast<double>();
    Matrix scores = solved(open.matrix().asDiagonal() * graph_.apply(given),
                           Vector(units * (1 - open) * (1 + pinning * reached)));
    // Exact scores add up to 1. That shows where a tiny degree has left them to chance.
    constexpr int most_sweeps = 4;
    for (int sweep = 0;; ++sweep) {
      scores = given + open.matrix().asDiagonal() * scores;
      const Eigen::ArrayXd wrong =
          ((scores.rowwise().sum().array() - reached).abs() > std::max(1e-3, 10 * options_.tol))
              .cast<double>();
      const double count = space_.sum(wrong.sum());
      if (count == 0) return scores;
      if (sweep == most_sweeps) {
        if (options_.method != PropagateMethod::laplace &&
            result_.method != PropagateMethod::laplace)
          return scores;
        result_.converged = false;
        result_.warnings.push_back(fmt::format(
            "the scores of {} nodes are unsure, as their links to the labels are too weak for tol; "
            "label some of them, or lower tol",
            count));
        return scores;
      }
      scores += wrong.matrix().asDiagonal() * (averaged(scores) - scores);
    }
  }

  // Adds a constant to each class's scores, so that the classes come near their shares. Each
  // constant moves in steps that grow while it is short, and shrink when it overshoots.
  void fit_sizes(Matrix& scores, const Labels& before) const {
    constexpr int passes = 20;
    const Vector reached = (before.array() != unlabelled).cast<double>();
    const Eigen::ArrayXd wanted = shares_ * space_.sum(reached.sum());
    const double typical = space_.sum(scores.cwiseAbs().sum()) / wanted.sum();
    Eigen::ArrayXd steps = Eigen::ArrayXd::Constant(classes_, 0.03 * typical);
    Eigen::ArrayXd signs = Eigen::ArrayXd::Zero(classes_);
    for (int pass = 0; pass < passes; ++pass) {
      Vector sizes = Vector::Zero(classes_);
      for (const Index column : highest_scores(scores)) {
        if (column != unlabelled) ++sizes[column];
      }
      const Eigen::ArrayXd lacks = wanted - space_.sums(sizes).array();
      if ((lacks.abs() <= 0.002 * wanted + 0.5).all()) return;
      steps = (lacks * signs < 0).select(0.5 * steps, 1.2 * steps);
      signs = lacks.sign();
      for (Index j = 0; j < classes_; ++j) scores.col(j) += steps[j] * signs[j] * reached;
    }
  }

  // Diffusion and thresholding in turn (Merriman, Bence and Osher, 1992), with the labelled nodes
  // held. With `sized`, the thresholds keep the classes' shares, as in Poisson MBO. Without, a
  // class's scores fall with the root of its size, so that a small one is not swallowed.
  Matrix mbo(Matrix scores, int steps, bool sized) {
    if (sized) fit_sizes(scores, highest_scores(scores));
    keep_known(scores);
    Labels columns = highest_scores(scores);
    for (int round = 0; round < mbo_rounds; ++round) {
      scores = indicators(columns);
      for (int step = 0; step < steps; ++step) {
        // A first lazy step stops the walk from swinging on a bipartite graph.
        scores = step == 0 ? Matrix((scores + averaged(scores)) / 2) : averaged(scores);
        for (const Index node : labelled_) scores.row(node) = Vector::Unit(classes_, known_[node]);
        checkpoint();
      }
      if (sized) {
        fit_sizes(scores, columns);
      } else {
        const Eigen::ArrayXd sizes = space_.sums(scores.colwise().sum().transpose());
        scores = scores * (shares_.array() * sizes.sum() / sizes).sqrt().matrix().asDiagonal();
      }
      keep_known(scores);
      const Labels before = std::exchange(columns, highest_scores(scores));
      if (space_.all(before == columns)) break;
    }
    return scores;
  }

  const Graph& graph_;
  RowSpace space_;
  const PropagateOptions& options_;
  Propagation& result_;
  Index classes_;
  Vector degrees_;
  const Vector& masses_;
  bool is_mesh_;
  Vector inverse_degrees_;
  double unit_;   // of the systems, so that no shift overflows
  Labels known_;  // each node's column, or `unlabelled`
  std::vector<Index> labelled_;
  Labels component_;
  Matrix counts_;  // of the labels, for each component and class
  Vector shares_;  // that the classes are expected to have
  Cut best_;
};

}  // namespace

Labels highest_scores(const Matrix& scores) {
  constexpr Index chunk_rows = 512;
  Labels columns(scores.rows());
  for (Index first = 0; first < scores.rows(); first += chunk_rows) {
    const auto chunk = scores.middleRows(first, std::min(chunk_rows, scores.rows() - first));
    Eigen::ArrayXd best = chunk.col(0);
    Eigen::ArrayXd least = best;
    Eigen::ArrayXd place = Eigen::ArrayXd::Zero(chunk.rows());
    for (Index j = 1; j < scores.cols(); ++j) {
      const auto column = chunk.col(j).array();
      place = place.max(static_cast<double>(j) * (column > best).cast<double>());
      best = best.max(column);
      least = least.min(column);
    }
    columns.segment(first, chunk.rows()) =
        (best == 0 && least == 0).select(unlabelled, place.cast<Index>());
  }
  return columns;
}

void score_few_labels(const Graph& graph, const Labels& labels, const PropagateOptions& options,
                      const Vector& masses, Propagation& result) {
  FewLabels(graph, labels, options, masses, result).run();
}

}  // namespace fiedler

// Places new points among those of a fit, by their nearest neighbours there.
//
//   const fiedler::AutoGraph graph = fiedler::auto_graph(points);
//   const fiedler::Predictor model(graph, fiedler::cluster(graph).labels);
//   const fiedler::Labels labels = model.predict(fiedler::Points(targets));
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "fiedler/auto_graph.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/regress.hpp"

namespace fiedler {

struct PredictorCore;

/// A point of the fit gets its own result again. Copies of a predictor share its data.
class Predictor {
 public:
  /// `labels` has a number from -1 on for each point.
  Predictor(const AutoGraph& graph, const Labels& labels);
  Predictor(const AutoGraph& graph, const Embedding& embedding);

  /// For the results on any other graph of these points. Coordinates are then interpolated.
  Predictor(const Points& points, const Labels& labels);
  Predictor(const Points& points, const Embedding& embedding);

  explicit Predictor(std::shared_ptr<const PredictorCore> core) : core_(std::move(core)) {}

  /// Whether it was made from labels, and else from an embedding.
  [[nodiscard]] bool has_labels() const;

  /// The number of columns that it takes.
  [[nodiscard]] Index features() const;

  /// The label with the most weight among each point's neighbours.
  [[nodiscard]] Labels predict(const Points& points) const;

  /// The Nystrom extension of the eigenvectors (Bengio and others, 2003).
  [[nodiscard]] Matrix transform(const Points& points) const;

  /// The file appears only once it is whole.
  void save(const std::filesystem::path& path) const;

  /// The type is private to the library.
  [[nodiscard]] const PredictorCore& core() const { return *core_; }

  /// These are only kept and saved: the name of each label, and the columns of the fit's table.
  std::vector<std::string> classes;
  bool numbered_classes = false;  ///< whether the names stand for whole numbers
  TableColumns columns;

 private:
  std::shared_ptr<const PredictorCore> core_;
};

/// Errors are as for `load`.
Predictor load_predictor(const std::filesystem::path& path);

}  // namespace fiedler

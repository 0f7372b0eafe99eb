// The file of a predictor. docs/raw-data.md gives the format.
#include "core/check.hpp"
#include "io/archive.hpp"
#include "io/classes/names.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"
#include "learn/predictor_core.hpp"

namespace fiedler {
namespace {

// Raise it for any change that an older reader would misread. New members alone need no new one.
constexpr Index predictor_version = 1;

void check_predictor(const Predictor& model) {
  const PredictorCore& core = model.core();
  const Projection& map = core.projection;
  const Index n = core.sites.count();
  check_points(core.sites.rows(), "its points");
  check_points(map.centre, "its centre");
  check_vectors(map.factors, map.centre.size(), "its factors");
  if (map.basis.rows() > 0) check_vectors(map.basis.transpose(), map.centre.size(), "its basis");
  check_range(core.sites.dimensions(), map.dimensions(), map.dimensions(), "its points' dimension");
  check_range(core.neighbors, 1, n, "its neighbors");
  for (const Index count : {std::ssize(model.columns.names), std::ssize(model.columns.numbers)}) {
    if (count > 0)
      check_range(count, model.features(), model.features(), "its number of table columns");
  }
  if (!model.has_labels()) {
    check_vectors(core.coordinates, n, "its coordinates");
    return check_vectors(core.gains, core.coordinates.cols(), "its gains");
  }
  if (core.labels.size() != n) refuse("it has {} labels for {} points", core.labels.size(), n);
  constexpr Index most_labels = Index{1} << 53;  // that a file's integers hold
  const Index count = model.classes.empty() ? most_labels : std::ssize(model.classes);
  for (const Index label : core.labels) check_range(label, -1, count - 1, "a label");
  if (model.numbered_classes && !io::class_numbers(model.classes)) {
    refuse("its classes are marked as numbers, but are not all whole numbers");
  }
}

}  // namespace

Predictor io::read_predictor(const ArchiveReader& archive) {
  if (archive.kind() != predictor_kind) {
    refuse("it holds a '{}', and no '{}'", printable(archive.kind()), predictor_kind);
  }
  archive.check_version(predictor_version);
  const auto core = std::make_shared<PredictorCore>();
  core->projection = {parse_metric(printable(archive.text("metric"))), archive.vector("centre"),
                      archive.vector("factors"),
                      archive.has("basis") ? archive.matrix("basis") : Matrix()};
  const Matrix points = archive.matrix("points");
  core->sites = Projection::is_single(points.cols())
                    ? PointSet(Eigen::MatrixXf(points.transpose().cast<float>()))
                    : PointSet(Matrix(points.transpose()));
  core->neighbors = archive.integer("neighbors");
  if (archive.has("labels")) {
    const std::vector<Index> labels = archive.integers("labels");
    core->labels = Labels::Map(labels.data(), std::ssize(labels)).array() - 1;
  } else {
    core->coordinates = archive.matrix("coordinates");
    core->gains = archive.vector("gains");
  }
  Predictor model(core);
  model.classes = archive.texts("classes");
  model.numbered_classes = archive.integer("numbered_classes") != 0;
  model.columns = read_table_columns(archive);
  check_predictor(model);
  return model;
}

void io::write_predictor(const Predictor& model, Sink& sink) {
  check_predictor(model);
  const PredictorCore& core = model.core();
  Matrix copy;
  const Matrix points = core.sites.columns(copy).transpose();
  ArchiveWriter archive(predictor_kind, predictor_version);
  archive.add_text("metric", name(core.projection.metric));
  archive.add({"centre", core.projection.centre});
  archive.add({"factors", core.projection.factors});
  if (core.projection.basis.rows() > 0) archive.add_in_place({"basis", core.projection.basis});
  archive.add_in_place({"points", points});
  archive.add_integer("neighbors", core.neighbors);
  if (model.has_labels()) {
    archive.add({"labels", Labels(core.labels.array() + 1)});
  } else {
    archive.add_in_place({"coordinates", core.coordinates});
    archive.add({"gains", core.gains});
  }
  archive.add_texts("classes", model.classes);
  archive.add_integer("numbered_classes", model.numbered_classes ? 1 : 0);
  add_table_columns(model.columns, archive);
  archive.write(sink);
}

void Predictor::save(const std::filesystem::path& path) const {
  io::write_file(path, [&](io::Sink& sink) { io::write_predictor(*this, sink); });
}

}  // namespace fiedler

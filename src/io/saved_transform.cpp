// The file of a Fourier transform. docs/fourier.md describes it.
#include <zlib.h>

#include <cmath>

#include "core/check.hpp"
#include "core/sparse_tools.hpp"
#include "fourier/factorization.hpp"
#include "io/archive.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"

namespace fiedler {
namespace {

// Raise it for any change that an older reader would misread. New members alone need no new one.
constexpr Index transform_version = 1;

// The members that hold the transform's numbers.
struct Arrays {
  Labels kinds, first, second;
  Vector a, b, spectrum;
  Labels mirror_sets;
  Vector mirror_normals;
  double error = 0;
  double condition = 1;

  // The archive's own checksums would not show that a program has written it again with changes.
  [[nodiscard]] Index checksum() const {
    uLong sum = 0;
    const auto add = [&](const void* data, Index count) {
      if (count > 0) sum = crc32_z(sum, static_cast<const Bytef*>(data), 8 * count);
    };
    for (const Labels* list : {&kinds, &first, &second, &mirror_sets})
      add(list->data(), list->size());
    for (const Vector* list : {&a, &b, &spectrum, &mirror_normals}) add(list->data(), list->size());
    add(&error, 1);
    add(&condition, 1);
    return static_cast<Index>(sum);
  }
};

Arrays arrays_of(const Factorization& transform) {
  const Index count = std::ssize(transform.factors);
  const Indices& sets = transform.mirrors.sets.labels;
  Arrays arrays{Labels(count),       Labels(count),
                Labels(count),       Vector(count),
                Vector(count),       transform.spectrum,
                Labels(sets.size()), transform.mirrors.normals.head(std::ssize(sets)),
                transform.error,     transform.condition};
  for (Index k = 0; const Factor& factor : transform.factors) {
    arrays.kinds[k] = static_cast<Index>(factor.kind);
    arrays.first[k] = factor.first;
    arrays.second[k] = factor.second;
    arrays.a[k] = factor.a;
    arrays.b[k++] = factor.b;
  }
  std::ranges::copy(sets, arrays.mirror_sets.begin());
  return arrays;
}

bool is_one(double square) { return std::abs(square - 1) <= 1e-9; }

std::vector<Factor> checked_factors(const Arrays& arrays, GftMethod method) {
  const Index count = arrays.kinds.size();
  for (const Index size :
       {arrays.first.size(), arrays.second.size(), arrays.a.size(), arrays.b.size()}) {
    if (size != count) refuse("its lists of factors have {} and {} entries", count, size);
  }
  const Index n = arrays.spectrum.size();
  const Index least_kind = method == GftMethod::shears ? 2 : 0;
  std::vector<Factor> factors;
  factors.reserve(count);
  for (Index k = 0; k < count; ++k) {
    const Factor factor{static_cast<Factor::Kind>(arrays.kinds[k] % 4),
                        static_cast<std::int32_t>(arrays.first[k] % n),
                        static_cast<std::int32_t>(arrays.second[k] % n), arrays.a[k], arrays.b[k]};
    const bool scaling = factor.kind == Factor::Kind::scaling;
    const bool fits = arrays.kinds[k] / 2 * 2 == least_kind && arrays.first[k] < n &&
                      arrays.second[k] < n && scaling == (factor.first == factor.second);
    const bool invertible = method == GftMethod::shears
                                ? std::isfinite(factor.a) && (!scaling || std::isnormal(factor.a))
                                : is_one(factor.a * factor.a + factor.b * factor.b);
    if (!fits || !invertible)
      refuse("its factor {} (counted from 0) is not one of {} on {} rows", k, name(method), n);
    factors.push_back(factor);
  }
  return factors;
}

Mirrors checked_mirrors(const Arrays& arrays) {
  const Index rows = arrays.mirror_sets.size();
  if ((rows != 0 && rows != arrays.spectrum.size()) || arrays.mirror_normals.size() != rows) {
    refuse("its mirror_sets and mirror_normals must both be empty or have an entry for each row");
  }
  Mirrors mirrors;
  mirrors.sets.labels.resize(rows);
  mirrors.normals = arrays.mirror_normals;
  Vector squares = Vector::Zero(rows);
  for (Index row = 0; row < rows; ++row) {
    const Index set = arrays.mirror_sets[row];
    check_range(set, 0, rows - 1, "an entry of its mirror_sets");
    mirrors.sets.labels[row] = static_cast<std::int32_t>(set);
    mirrors.sets.count = std::max(mirrors.sets.count, set + 1);
    squares[set] += std::pow(mirrors.normals[row], 2);
  }
  for (const double square : squares) {
    if (square != 0 && !is_one(square))
      refuse("one of its mirror_normals has neither length 1 nor 0");
  }
  return mirrors;
}

Labels read_labels(const io::ArchiveReader& archive, std::string_view name) {
  const std::vector<Index> values = archive.integers(name);
  return Labels::Map(values.data(), std::ssize(values));
}

void add_factored(io::ArchiveWriter& archive, const Factored& factored) {
  const SparseMatrix& matrix = factored.matrix;
  const auto labels = [](const int* data, Index count) -> Labels {
    return Eigen::VectorXi::Map(data, count).cast<Index>();
  };
  archive.add({"matrix_indptr", labels(matrix.outerIndexPtr(), matrix.rows() + 1)});
  archive.add({"matrix_indices", labels(matrix.innerIndexPtr(), matrix.nonZeros())});
  archive.add({"matrix_data", Vector(matrix.coeffs())});
  archive.add_number("matrix_low", factored.bounds.low);
  archive.add_number("matrix_high", factored.bounds.high);
  archive.add_integer("matrix_real", factored.real ? 1 : 0);
}

Factored read_factored(const io::ArchiveReader& archive, Index n) {
  const std::vector<Index> starts = archive.integers("matrix_indptr");
  const std::vector<Index> columns = archive.integers("matrix_indices");
  const Vector values = archive.vector("matrix_data");
  Factored factored{SparseMatrix(n, n),
                    {archive.number("matrix_low"), archive.number("matrix_high")},
                    archive.integer("matrix_real") != 0};
  if (std::ssize(starts) != n + 1 || !std::ranges::is_sorted(starts) ||
      starts.back() != values.size() || std::ssize(columns) != values.size() ||
      !(std::isfinite(factored.bounds.width()) && factored.bounds.width() >= 0)) {
    refuse("its matrix_ members do not form a matrix of {} rows with its bounds", n);
  }
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index row = 0; row < n; ++row) {
    for (Index k = starts[row]; k < starts[row + 1]; ++k) {
      check_range(columns[k], 0, n - 1, "an entry of its matrix_indices");
      entries.emplace_back(row, columns[k], values[k]);
    }
  }
  factored.matrix.setFromTriplets(entries.begin(), entries.end());
  check_square(factored.matrix, "its matrix");
  return factored;
}

}  // namespace

void io::write_transform(const FourierTransform& transform, Sink& sink) {
  const Arrays arrays = arrays_of(transform.factorization());
  ArchiveWriter archive(transform_kind, transform_version);
  archive.add_text("method", name(transform.method()));
  archive.add_in_place({"kinds", arrays.kinds});
  archive.add_in_place({"first", arrays.first});
  archive.add_in_place({"second", arrays.second});
  archive.add_in_place({"a", arrays.a});
  archive.add_in_place({"b", arrays.b});
  archive.add_in_place({"spectrum", arrays.spectrum});
  archive.add_in_place({"mirror_sets", arrays.mirror_sets});
  archive.add_in_place({"mirror_normals", arrays.mirror_normals});
  archive.add_number("error", arrays.error);
  archive.add_number("condition", arrays.condition);
  archive.add_integer("checksum", arrays.checksum());
  archive.add_integer("converged", transform.converged() ? 1 : 0);
  archive.add_text("detail", transform.detail());
  archive.add_texts("warnings", transform.warnings());
  archive.add_texts("nodes", transform.nodes());
  if (const auto& factored = transform.factorization().factored) add_factored(archive, *factored);
  archive.write(sink);
}

FourierTransform io::read_transform(const ArchiveReader& archive) {
  archive.check_version(transform_version);
  Arrays arrays{read_labels(archive, "kinds"),
                read_labels(archive, "first"),
                read_labels(archive, "second"),
                archive.vector("a"),
                archive.vector("b"),
                archive.vector("spectrum"),
                read_labels(archive, "mirror_sets"),
                archive.vector("mirror_normals"),
                archive.number("error"),
                archive.number("condition")};
  check_points(arrays.spectrum, "its spectrum");
  Factorization transform;
  transform.method = parse_gft_method(printable(archive.text("method")));
  if (transform.method == GftMethod::automatic)
    refuse("its method is 'auto'; it must be the one that ran");
  transform.factors = checked_factors(arrays, transform.method);
  transform.mirrors = checked_mirrors(arrays);
  if (arrays.checksum() != archive.integer("checksum")) {
    refuse("it has been altered: its numbers do not match its checksum");
  }
  transform.nodes = archive.texts("nodes");
  if (!transform.nodes.empty() && std::ssize(transform.nodes) != arrays.spectrum.size()) {
    refuse("it names {} nodes, and has {} rows", transform.nodes.size(), arrays.spectrum.size());
  }
  if (archive.has("matrix_data")) {
    transform.factored =
        std::make_shared<const Factored>(read_factored(archive, arrays.spectrum.size()));
  }
  transform.spectrum = std::move(arrays.spectrum);
  transform.error = arrays.error;
  transform.condition = arrays.condition;
  transform.converged = archive.integer("converged") != 0;
  transform.detail = archive.text("detail");
  transform.warnings = archive.texts("warnings");
  return FourierTransform(std::move(transform));
}

void FourierTransform::save(const std::filesystem::path& path) const {
  io::write_file(path, [&](io::Sink& sink) { io::write_transform(*this, sink); });
}

}  // namespace fiedler

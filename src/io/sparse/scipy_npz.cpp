// Sparse matrices as scipy.sparse.save_npz writes them: CSR, CSC, BSR, COO and DIA.
#include <vector>

#include "io/archive.hpp"
#include "io/lines.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {
namespace {

class Members {
 public:
  explicit Members(std::string_view bytes)
      : archive_(ArchiveReader::in_memory(bytes)),
        format_(archive_.text("format")),
        shape_(archive_.integers("shape")),
        data_(archive_.flat("data")) {
    if (shape_.size() != 2) refuse("the sparse array has {} axes; it must have 2", shape_.size());
    check_matrix_size(shape_[0], shape_[1], static_cast<double>(data_.values.size()));
    if (format_ == "csr" || format_ == "csc" || format_ == "bsr") {
      read_compressed();
    } else if (format_ == "coo") {
      read_coordinates();
    } else if (format_ == "dia") {
      read_diagonals();
    } else {
      refuse("the sparse format is '{}'; it must be csr, csc, bsr, coo or dia", printable(format_));
    }
  }

  Declared give(SparseInput& input) const {
    input.format = "NPZ";
    input.details = {{"form", format_}, {"stored", std::to_string(entries_.size())}};
    return {.repeats = assemble(shape_[0], shape_[1], entries_, {}, input.matrix)};
  }

 private:
  void check_axes(std::size_t axes) const {
    if (data_.shape.size() == axes) return;
    refuse("its member 'data' has {} axes; in the format {} it must have {}", data_.shape.size(),
           format_, axes);
  }

  [[nodiscard]] Labels indices(std::string_view name, Index count, Index lowest,
                               Index highest) const {
    const Vector values = archive_.flat(name).values;
    if (values.size() != count) {
      refuse("its member '{}' has {} entries; it must have {}", name, values.size(), count);
    }
    for (Index i = 0; i < count; ++i) {
      const double value = values[i];
      if (value != std::floor(value) || value < static_cast<double>(lowest) ||
          value > static_cast<double>(highest)) {
        refuse("entry {} (counted from 0) of its member '{}' is {}; it must be between {} and {}",
               i, name, value, lowest, highest);
      }
    }
    return values.cast<Index>();
  }

  void add(Index row, Index column, double value) {
    if (row >= shape_[0] || column >= shape_[1]) {
      refuse("entry ({}, {}) (counted from 0) lies outside the shape ({}, {})", row, column,
             shape_[0], shape_[1]);
    }
    if (!std::isfinite(value)) {
      refuse("entry ({}, {}) (counted from 0) is {}; every value must be finite", row, column,
             value);
    }
    entries_.push_back({static_cast<std::int32_t>(row), static_cast<std::int32_t>(column), value});
  }

  /// CSR is BSR with blocks of one entry, and CSC is its transpose.
  void read_compressed() {
    const bool blocks = format_ == "bsr";
    const bool by_columns = format_ == "csc";
    check_axes(blocks ? 3 : 1);
    const Index count = data_.shape[0];
    const Index height = blocks ? data_.shape[1] : 1;
    const Index width = blocks ? data_.shape[2] : 1;
    check_range(height, 1, shape_[0], "the height of a block");
    check_range(width, 1, shape_[1], "the width of a block");
    const Index outer = shape_[by_columns ? 1 : 0] / height;
    const Labels starts = indices("indptr", outer + 1, 0, count);
    const Labels inner = indices("indices", count, 0, largest_count);
    if (starts[0] != 0 || !std::is_sorted(starts.begin(), starts.end())) {
      refuse("its member 'indptr' must ascend from 0");
    }
    entries_.reserve(data_.values.size());
    const double* value = data_.values.data();
    for (Index line = 0; line < outer; ++line) {
      for (Index block = starts[line]; block < starts[line + 1]; ++block) {
        for (Index i = line * height; i < (line + 1) * height; ++i) {
          for (Index j = inner[block] * width; j < (inner[block] + 1) * width; ++j) {
            add(by_columns ? j : i, by_columns ? i : j, *value++);
          }
        }
      }
    }
  }

  void read_coordinates() {
    check_axes(1);
    const Index count = data_.values.size();
    Labels places(2 * count);
    if (archive_.has("coords")) {
      places = indices("coords", 2 * count, 0, largest_count);
    } else {
      places.head(count) = indices("row", count, 0, largest_count);
      places.tail(count) = indices("col", count, 0, largest_count);
    }
    entries_.reserve(count);
    for (Index i = 0; i < count; ++i) add(places[i], places[count + i], data_.values[i]);
  }

  /// data[k, j] is the entry (j - offsets[k], j), where there is one.
  void read_diagonals() {
    check_axes(2);
    const Index length = data_.shape[1];
    const Labels offsets = indices("offsets", data_.shape[0], -largest_count, largest_count);
    for (Index k = 0; k < offsets.size(); ++k) {
      const Index end = std::min({length, shape_[1], shape_[0] + offsets[k]});
      for (Index j = std::max<Index>(offsets[k], 0); j < end; ++j) {
        const double value = data_.values[k * length + j];
        if (value != 0) add(j - offsets[k], j, value);
      }
    }
  }

  ArchiveReader archive_;
  std::string format_;
  std::vector<Index> shape_;
  FlatArray data_;
  std::vector<Entry> entries_;
};

}  // namespace

Declared read_scipy_npz(std::string_view bytes, SparseInput& input) {
  return Members(bytes).give(input);
}

}  // namespace fiedler::io

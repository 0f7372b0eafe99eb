// Gmsh's MSH format in its versions 2.2 and 4.1, in text and in binary. The faces are the
// tetrahedra if there are any, and else the triangles and quadrilaterals.
#include <unordered_map>

#include "io/mesh/vertices.hpp"
#include "io/numbers.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

struct GmshType {
  int number;
  int dimension;
  int corners;  // which come first among its nodes
  int nodes;
};

// Up to the second order.
constexpr auto gmsh_types = std::to_array<GmshType>({{15, 0, 1, 1},
                                                     {1, 1, 2, 2},
                                                     {8, 1, 2, 3},
                                                     {2, 2, 3, 3},
                                                     {9, 2, 3, 6},
                                                     {3, 2, 4, 4},
                                                     {10, 2, 4, 9},
                                                     {16, 2, 4, 8},
                                                     {4, 3, 4, 4},
                                                     {11, 3, 4, 10}});

class GmshReader {
 public:
  explicit GmshReader(std::string_view bytes) : bytes_(bytes), lines_(bytes) {}

  Input read(const ReadOptions& options) && {
    read_format();
    while (open("$Nodes")) {
      is_old_ ? read_old_nodes() : read_nodes();
      close("$EndNodes");
    }
    lines_ = Lines(bytes_);
    while (open("$Elements")) {
      is_old_ ? read_old_elements() : read_elements();
      close("$EndElements");
    }
    Faces& faces = volumes_.size() > 0 ? volumes_ : surfaces_;
    faces.kind = volumes_.size() > 0 ? FaceKind::tetrahedra : FaceKind::polygons;
    if (faces.size() == 0 && bytes_.find("$Elements") == bytes_.npos) {
      refuse("the file is cut short: it has no $Elements");
    }
    Input input = vertex_input("MSH", vertex_rows(coordinates_), faces.size(), options);
    input.details.push_back({"storage", is_binary_ ? "binary" : "ascii"});
    if (options.kind != InputKind::mesh) return input;
    input.faces = std::move(faces);
    if (is_curved_)
      input.warnings.emplace_back("of its second-order elements, only the corners count");
    return input;
  }

 private:
  void read_format() {
    if (!open("$MeshFormat") || !lines_.next_filled('\n')) refuse("it has no $MeshFormat");
    const std::string_view version = lines_.word();
    is_old_ = version.starts_with('2');
    if (!is_old_ && version != "4.1") {
      refuse("it has version {} of the MSH format; 2.2 and 4.1 are read", printable(version));
    }
    is_binary_ = lines_.whole("the file type", 0, 1) == 1;
    const Index size = lines_.whole("the data size", 4, 8);
    size_bits_ = is_old_ || size < 8 ? 32 : 64;
    data_ = lines_.below();
    swapped_ = is_binary_ && small("the byte order") != 1;
    if (is_binary_) lines_ = Lines(data_);
  }

  // Moves past the next line that starts a section of this name.
  bool open(std::string_view section) {
    while (lines_.next()) {
      if (lines_.word() != section) continue;
      data_ = lines_.below();
      return true;
    }
    return false;
  }

  void close(std::string_view end) {
    if (is_binary_) lines_ = Lines(data_);
    if (!lines_.done() || !lines_.next_filled('\n') || lines_.word() != end) {
      refuse("{} does not follow where the counts say; the file is damaged or cut short", end);
    }
  }

  void seek_word(std::string_view what) {
    if (lines_.done() && !lines_.next_filled('\n')) refuse("the file is cut short before {}", what);
  }

  double binary(SampleKind kind, int bits, std::string_view what) {
    if (std::ssize(data_) < bits / 8) refuse("the file is cut short before {}", what);
    double value = 0;
    number_type(kind, bits)->read(data_.data(), 1, swapped_, &value, 1);
    data_.remove_prefix(bits / 8);
    return value;
  }

  Index whole(int bits, std::string_view what) {
    constexpr Index largest = Index{1} << 53;
    if (is_binary_) {
      const double value = binary(SampleKind::signed_integer, bits, what);
      return static_cast<Index>(std::clamp<double>(value, -largest, largest));
    }
    seek_word(what);
    return lines_.whole(what, -largest, largest);
  }

  Index small(std::string_view what) { return whole(32, what); }
  Index large(std::string_view what) { return whole(size_bits_, what); }

  double real() {
    if (is_binary_) return binary(SampleKind::floating, 64, "a coordinate");
    seek_word("a coordinate");
    return lines_.real("a coordinate");
  }

  // Version 2 has its counts in text, even in a binary file.
  Index old_count() {
    seek_word("the count");
    const Index count = lines_.whole("the count", 0, largest_count);
    data_ = lines_.below();
    return count;
  }

  void add_tag() {
    const Index tag = large("a node's number");
    if (!vertex_of_tag_.emplace(tag, vertex_of_tag_.size()).second)
      refuse("node {} comes twice", tag);
  }

  void add_coordinates() {
    for (int axis = 0; axis < 3; ++axis) {
      if (!std::isfinite(coordinates_.emplace_back(real()))) {
        refuse("vertex {} (counted from 0) has a coordinate that is not finite",
               (coordinates_.size() - 1) / 3);
      }
    }
    checkpoint();
  }

  void read_old_nodes() {
    for (Index left = old_count(); left > 0; --left) {
      add_tag();
      add_coordinates();
    }
  }

  // The other three numbers of a section's header follow from its blocks.
  Index count_blocks() {
    const Index blocks = large("the number of blocks");
    for (int i = 0; i < 3; ++i) large("the section's counts");
    return blocks;
  }

  void read_nodes() {
    for (Index blocks = count_blocks(); blocks > 0; --blocks) {
      const Index dimension = small("a block's dimension");
      small("a block's entity");
      const Index parameters = small("a block's kind") != 0 ? dimension : 0;
      const Index count = large("a block's size");
      for (Index i = 0; i < count; ++i) add_tag();
      for (Index i = 0; i < count; ++i) {
        add_coordinates();
        for (Index j = 0; j < parameters; ++j) real();
      }
    }
  }

  const GmshType& read_type() {
    const Index number = small("an element's type");
    const auto* type = std::ranges::find(gmsh_types, number, &GmshType::number);
    if (type == gmsh_types.end()) {
      refuse(
          "it has elements of Gmsh's type {}; only triangles, quadrilaterals and tetrahedra of "
          "the first or second order are read",
          number);
    }
    return *type;
  }

  void add_element(Index tag, const GmshType& type) {
    Faces& faces = type.dimension == 3 ? volumes_ : surfaces_;
    for (int i = 0; i < type.nodes; ++i) {
      const Index node = large("an element's node");
      const auto found = vertex_of_tag_.find(node);
      if (found == vertex_of_tag_.end())
        refuse("element {} names node {}, which the file lacks", tag, node);
      if (type.dimension >= 2 && i < type.corners) faces.corners.push_back(found->second);
    }
    if (type.dimension >= 2) faces.end_face();
    is_curved_ = is_curved_ || type.nodes > type.corners;
    checkpoint();
  }

  // In binary, elements come in runs that share their type and their number of tags.
  void read_old_elements() {
    for (Index left = old_count(); left > 0;) {
      Index tag = is_binary_ ? 0 : small("an element's number");
      const GmshType& type = read_type();
      const Index run = is_binary_ ? small("the number of elements") : 1;
      const Index tags = small("the number of tags");
      for (Index i = 0; i < run; ++i, --left) {
        if (is_binary_) tag = small("an element's number");
        for (Index j = 0; j < tags; ++j) small("a tag");
        add_element(tag, type);
      }
    }
  }

  void read_elements() {
    for (Index blocks = count_blocks(); blocks > 0; --blocks) {
      small("a block's dimension");
      small("a block's entity");
      const GmshType& type = read_type();
      for (Index left = large("a block's size"); left > 0; --left) {
        add_element(large("an element's number"), type);
      }
    }
  }

  std::string_view bytes_;
  Lines lines_;
  std::string_view data_;  // what is left of a binary section
  bool is_old_ = false;
  bool is_binary_ = false;
  bool swapped_ = false;
  bool is_curved_ = false;
  int size_bits_ = 32;
  std::vector<double> coordinates_;
  std::unordered_map<Index, Index> vertex_of_tag_;
  Faces surfaces_, volumes_;
};

}  // namespace

bool is_gmsh(std::string_view bytes) {
  Lines lines(bytes.substr(0, 64));
  const std::string_view first = lines.next_filled('\n') ? lines.word() : "";
  return (first == "$MeshFormat" || first == "$Comments") && lines.done();
}

Input read_gmsh(std::string_view bytes, const ReadOptions& options) {
  return GmshReader(bytes).read(options);
}

}  // namespace fiedler::io

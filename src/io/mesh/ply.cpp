// Stanford's PLY format, in text and in both binary orders. Elements that are not needed are
// walked through, so that a wrong count cannot pass.
#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "io/columns.hpp"
#include "io/lines.hpp"
#include "io/numbers.hpp"
#include "io/readers.hpp"

namespace fiedler::io {
namespace {

// PLY takes NumPy's names of its types too.
constexpr auto type_names =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"char", "int8"},
                                                                  {"uchar", "uint8"},
                                                                  {"short", "int16"},
                                                                  {"ushort", "uint16"},
                                                                  {"int", "int32"},
                                                                  {"uint", "uint32"},
                                                                  {"long", "int64"},
                                                                  {"ulong", "uint64"},
                                                                  {"float", "float32"},
                                                                  {"double", "float64"}});

double load(const NumberType& type, const char* from, bool swapped) {
  double value = 0;
  type.read(from, 1, swapped, &value, 1);
  return value;
}

struct Property {
  std::string name;
  const NumberType* type = nullptr;
  const NumberType* length = nullptr;  // of a list
  Index column = -1;                   // of the points, if it is one
  bool holds_corners = false;
};

struct Element {
  std::string name;
  Index count = 0;
  std::vector<Property> properties{};
};

struct Header {
  std::string_view storage;
  std::vector<Element> elements;
};

const NumberType* find_type(std::string_view name, const Lines& lines) {
  for (const auto& [own, sized] : type_names) {
    if (name == own || name == sized)
      return &*std::ranges::find(number_types(), sized, &NumberType::name);
  }
  refuse("line {}: '{}' is not a type of PLY", lines.number(), printable(name));
}

Property read_property(Lines& lines) {
  Property property;
  std::string_view word = lines.needed_word("the type");
  if (word == "list") {
    property.length = find_type(lines.needed_word("the type of the length"), lines);
    word = lines.needed_word("the type");
  }
  property.type = find_type(word, lines);
  property.name = printable(lines.needed_word("the name"));
  return property;
}

Header read_header(Lines& lines) {
  Header header;
  lines.next();
  while (true) {
    if (!lines.next()) refuse("the PLY header is cut short: it has no 'end_header'");
    const std::string_view keyword = lines.word();
    if (keyword == "end_header") break;
    if (keyword == "format") {
      header.storage = lines.word();
    } else if (keyword == "element") {
      const std::string name = printable(lines.needed_word("the element's name"));
      header.elements.push_back({name, lines.whole("the count", 0, largest_count)});
    } else if (keyword == "property" && !header.elements.empty()) {
      header.elements.back().properties.push_back(read_property(lines));
    } else if (!keyword.empty() && keyword != "comment" && keyword != "obj_info") {
      refuse("line {} does not belong in a PLY header: '{}'", lines.number(),
             printable(lines.line()));
    }
  }
  if (header.storage != "ascii" && header.storage != "binary_little_endian" &&
      header.storage != "binary_big_endian") {
    refuse("the PLY format is '{}'; it must be ascii, binary_little_endian or binary_big_endian",
           printable(header.storage));
  }
  std::erase_if(header.elements, [](const Element& element) { return element.properties.empty(); });
  return header;
}

void check_size(const Header& header, std::size_t size) {
  double needed = 0;
  for (const Element& element : header.elements) {
    for (const Property& property : element.properties) {
      const NumberType* first = property.length != nullptr ? property.length : property.type;
      needed += static_cast<double>(element.count * (header.storage == "ascii" ? 2 : first->size));
    }
    if (needed > static_cast<double>(size + (header.storage == "ascii" ? 1 : 0))) {
      refuse(
          "the file is cut short: the header promises {} of the element '{}', which ends after "
          "{:.0f} bytes at least, and {} follow",
          element.count, element.name, needed, size);
    }
  }
}

/// The columns are the properties of a vertex; by default x, y and z.
void choose_properties(Element& vertex, const ReadOptions& options, Input& input) {
  std::vector<Column> all = numbered_columns(std::ssize(vertex.properties));
  for (Column& column : all) column.name = vertex.properties[column.number - 1].name;
  std::vector<std::string> wanted = options.columns;
  if (wanted.empty()) {
    wanted = {"x", "y"};
    const auto is_z = [](const Column& column) { return lowercase(column.name) == "z"; };
    if (std::ranges::any_of(all, is_z)) wanted.emplace_back("z");
  }
  choose_columns(std::move(all), wanted, input);
  for (Index j = 0; j < std::ssize(input.columns); ++j) {
    Property& property = vertex.properties[input.columns[j].number - 1];
    if (property.length != nullptr) refuse("the property '{}' is a list", property.name);
    property.column = j;
  }
}

// Range scanners write strips of triangles in place of faces.
bool holds_faces(const Element& element) {
  return element.name == "face" || element.name == "tristrips";
}

void choose_corners(Element& element) {
  auto list = std::ranges::find_if(element.properties, [](const Property& property) {
    return property.length != nullptr && property.name.starts_with("vertex_ind");
  });
  if (list == element.properties.end()) {
    refuse("the element '{}' has no list 'vertex_indices'", element.name);
  }
  list->holds_corners = true;
}

// In strips, each corner makes a triangle with the two before it, and -1 starts the next strip.
void add_face(const Element& element, Index number, std::span<const double> corners, Input& input) {
  const bool is_strip = element.name == "tristrips";
  const auto vertices = static_cast<double>(input.points.rows());
  Faces& faces = input.faces;
  for (Index i = 0, run = 0; i < std::ssize(corners); ++i) {
    const double vertex = corners[i];
    run = is_strip && vertex == -1 ? 0 : run + 1;
    if (run > 0 && !(vertex >= 0 && vertex < vertices && vertex == std::floor(vertex))) {
      refuse("face {} (counted from 0) names vertex {}; it must be between 0 and {}", number,
             vertex, vertices - 1);
    }
    if (!is_strip) faces.corners.push_back(static_cast<Index>(vertex));
    if (!is_strip || run < 3) continue;
    for (const Index back : {1 + run % 2, 2 - run % 2, Index{0}}) {
      faces.corners.push_back(static_cast<Index>(corners[i - back]));
    }
    faces.end_face();
  }
  if (!is_strip) faces.end_face();
}

[[noreturn]] void refuse_cut_short(const Element& element, Index found) {
  refuse("the file is cut short: the header promises {} of the element '{}', and {} follow",
         element.count, element.name, found);
}

void read_text(const Header& header, Lines& lines, Input& input) {
  std::vector<double> corners;
  for (const Element& element : header.elements) {
    const std::string whole = fmt::format("the properties of the element '{}'", element.name);
    const bool is_needed = element.name == "vertex" ||
                           std::ranges::any_of(element.properties, &Property::holds_corners);
    for (Index i = 0; i < element.count; ++i) {
      if (!lines.next_filled('#')) refuse_cut_short(element, i);
      if (!is_needed) continue;
      for (const Property& property : element.properties) {
        if (property.column >= 0) {
          input.points(i, property.column) = lines.real(property.name);
          continue;
        }
        Index count = property.length == nullptr ? 1 : lines.whole("a length", 0, largest_count);
        for (; count > 0 && !property.holds_corners; --count) lines.needed_word(property.name);
        for (corners.clear(); count > 0; --count) corners.push_back(lines.real(property.name));
        if (property.holds_corners) add_face(element, i, corners, input);
      }
      lines.finish(whole);
    }
  }
  if (lines.next_filled('#')) {
    refuse("line {} follows all that the header promises: '{}'", lines.number(),
           printable(lines.line()));
  }
}

void read_binary(const Header& header, std::string_view data, Input& input) {
  std::vector<double> corners;
  constexpr Index per_checkpoint = 1 << 16;
  const bool swapped =
      (header.storage == "binary_little_endian") != (std::endian::native == std::endian::little);
  for (const Element& element : header.elements) {
    for (Index i = 0; i < element.count; ++i) {
      const auto take = [&](const NumberType& type, double count) {
        const double size = count * static_cast<double>(type.size);
        if (!(size >= 0 && size <= static_cast<double>(data.size()))) refuse_cut_short(element, i);
        const char* start = data.data();
        data.remove_prefix(static_cast<std::size_t>(size));
        return start;
      };
      for (const Property& property : element.properties) {
        const NumberType* length = property.length;
        const double count = length == nullptr ? 1 : load(*length, take(*length, 1), swapped);
        const char* stored = take(*property.type, count);
        if (property.holds_corners) {
          corners.resize(static_cast<std::size_t>(count));
          property.type->read(stored, 1, swapped, corners.data(), std::ssize(corners));
          add_face(element, i, corners, input);
        }
        if (property.column < 0) continue;
        const double value = input.points(i, property.column) =
            load(*property.type, stored, swapped);
        if (!std::isfinite(value)) {
          refuse("{} of vertex {} (counted from 0) is {}; every value must be finite",
                 property.name, i, value);
        }
      }
      if (i % per_checkpoint == 0) checkpoint();
    }
  }
  if (data.find_first_not_of("\r\n") != data.npos) {
    refuse("the file has {} more than its header promises", counted(std::ssize(data), "byte"));
  }
}

}  // namespace

bool is_ply(std::string_view bytes) {
  Lines lines(bytes.substr(0, 64));
  return lines.next() && lowercase(lines.word()) == "ply" && lines.done();
}

Input read_ply(std::string_view bytes, const ReadOptions& options) {
  Lines lines(bytes);
  Header header = read_header(lines);
  const auto vertex = std::ranges::find(header.elements, "vertex", &Element::name);
  if (vertex == header.elements.end() || vertex->count == 0) refuse("it has no vertices");
  check_size(header, lines.below().size());

  Input input;
  input.format = "PLY";
  input.details = {{"storage", std::string(header.storage)}};
  choose_properties(*vertex, options, input);
  for (Element& element : header.elements) {
    if (!holds_faces(element) || element.count == 0) continue;
    input.face_count += element.count;
    if (options.kind == InputKind::mesh) choose_corners(element);
  }
  for (const Element& element : header.elements) {
    if (options.kind != InputKind::mesh || input.face_count > 0 || element.count == 0 ||
        std::ranges::count(element.properties, nullptr, &Property::length) ==
            std::ssize(element.properties) ||
        element.name == "vertex") {
      continue;
    }
    input.warnings.push_back(fmt::format(
        "it has no faces, so it is taken as a scan; its element '{}' is not used", element.name));
  }
  check_memory(static_cast<double>(vertex->count * input.columns.size() * sizeof(double)),
               "the vertices", "use a part of them");
  input.points.resize(vertex->count, std::ssize(input.columns));
  if (header.storage == "ascii") {
    read_text(header, lines, input);
  } else {
    read_binary(header, lines.below(), input);
  }
  return input;
}

}  // namespace fiedler::io

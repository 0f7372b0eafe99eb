#include "outputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "interrupts.hpp"
#include "io/classes/names.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

namespace fs = std::filesystem;

Format format_of(const std::string& path, std::initializer_list<Format> formats) {
  constexpr std::array<std::string_view, 6> extensions{".csv", ".npy", ".npz",
                                                       ".png", ".svg", ".ply"};
  const std::string extension = io::lowercase(fs::path(path).extension().native());
  std::vector<std::string_view> allowed;
  for (const Format format : formats) {
    allowed.push_back(extensions.at(static_cast<std::size_t>(format)));
    if (extension == allowed.back()) return format;
  }
  refuse("cannot write {}: its extension must be one of {}", path, fmt::join(allowed, ", "));
}

void write_result(const Results& results, const io::Array& array, Nodes nodes, Format format,
                  io::Sink& sink) {
  if (format == Format::csv) io::write_csv(array, sink, nodes);
  if (format == Format::npy) io::write_npy(array, sink);
  if (format == Format::npz) {
    std::vector<io::Member> members;
    for (const io::Array& each : results.arrays) members.push_back(io::member_of(each));
    add_nodes(nodes, members);
    io::write_npz(members, sink);
  }
  if (format == Format::png) {
    const Image picture = results.picture();
    if (is_first_rank()) sink.write(io::encode_png(picture));
  }
}

}  // namespace

void add_nodes(Nodes nodes, std::vector<io::Member>& members) {
  if (across::all(world(), nodes.empty())) return;
  const std::optional<Labels> numbers = io::class_numbers({nodes.begin(), nodes.end()});
  if (across::all(world(), numbers || nodes.empty())) {
    const auto append = [all = numbers.value_or(Labels())](Index first, Index count,
                                                           std::string& bytes) {
      bytes.append(reinterpret_cast<const char*>(&all[first]), count * sizeof(Index));
    };
    members.push_back(
        io::list_member("nodes", "i8", {std::ssize(nodes), sizeof(Index), append, world()}));
  } else {
    members.push_back(io::text_member("nodes", io::Texts::of(nodes, world())));
  }
}

io::Member class_member(std::string_view key, const Labels& labels,
                        const std::vector<std::string>& names, bool numbered, const Ranks& ranks) {
  if (!numbered) {
    const auto text = [&](Index i) {
      return labels[i] < 0 ? "-1" : std::string_view(names[labels[i]]);
    };
    return io::text_member(key, {labels.size(), text, ranks});
  }
  const auto append = [&labels, numbers = io::class_numbers(names).value()](
                          Index first, Index count, std::string& bytes) {
    for (const Index label : labels.segment(first, count)) {
      const Index number = label < 0 ? label : numbers[label];
      bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
    }
  };
  return io::list_member(key, "i8", {labels.size(), sizeof(Index), append, ranks});
}

Outputs::Outputs(const OutputOptions& options, std::initializer_list<Format> formats,
                 std::string input)
    : input_(std::move(input)) {
  for (const std::string& path : options.paths) add(path, Content::result, formats);
  for (const std::string& path : options.plots)
    add(path, Content::plot, {Format::svg, Format::png});
}

void Outputs::add(const std::string& path, Content content, std::initializer_list<Format> formats) {
  const File& file = files_.emplace_back(path, content, format_of(path, formats));
  if (!is_first_rank()) return;
  protect(input_);
  const auto has_same_target = [&](const File& other) {
    return &other != &file && other.staged.target() == file.staged.target();
  };
  if (std::ranges::any_of(files_, has_same_target)) {
    refuse("cannot write {}: it is named for two outputs", path);
  }
  remove_on_signal(file.staged.temporary());
}

void Outputs::protect(const std::string& input) const {
  std::error_code absent;
  for (const File& file : files_) {
    if (fs::equivalent(input == "-" ? "/dev/stdin" : input, file.staged.target(), absent)) {
      refuse("cannot write {}: it is the input", file.path);
    }
  }
}

bool Outputs::has_result(Format format) const {
  return std::ranges::any_of(files_, [&](const File& file) {
    return file.content == Content::result && file.format == format;
  });
}

std::vector<std::string> Outputs::paths() const {
  std::vector<std::string> paths;
  for (const File& file : files_) paths.push_back(file.path);
  return paths;
}

void Outputs::write(const Results& results, Nodes nodes) {
  std::optional<plot::Drawing> drawing;
  for (File& file : files_) {
    file.staged.write([&](io::Sink& sink) {
      if (file.content == Content::plot) {
        if (!drawing) drawing = results.plot();
        if (!is_first_rank()) return;
        sink.write(file.format == Format::svg ? plot::render_svg(*drawing)
                                              : io::encode_png(plot::render_image(*drawing)));
      } else if (file.content == Content::model) {
        if (is_first_rank()) io::write_predictor(results.model(), sink);
      } else if (file.format == Format::ply) {
        results.shape(sink);
      } else if (results.writer && results.writer(file.format, sink)) {
        return;
      } else if (file.format == Format::npz && results.archive) {
        results.archive(sink);
      } else if (file.content == Content::labels) {
        const auto labels = std::ranges::find(results.arrays, "labels", &io::Array::name);
        write_result(results, *labels, nodes, file.format, sink);
      } else {
        write_result(results, results.arrays.front(), nodes, file.format, sink);
      }
    });
  }
  meet(world(), 0);
  const SignalsDeferred all_or_none;
  for (File& file : files_) file.staged.publish();
}

void print_array(const io::Array& array, Nodes nodes) {
  io::Sink sink = standard_output();
  io::write_csv(array, sink, nodes);
}

}  // namespace fiedler::cli

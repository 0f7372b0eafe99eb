// The files that a command writes: checked before the work, and published together after it.
#pragma once

#include <functional>
#include <initializer_list>
#include <list>
#include <span>
#include <string>
#include <vector>

#include "fiedler/predictor.hpp"
#include "io/output.hpp"
#include "io/plot/drawing.hpp"
#include "io/writers.hpp"
#include "options.hpp"
#include "world.hpp"

namespace fiedler::cli {

enum class Format { csv, npy, npz, png, svg, ply };

/// What a file is to hold.
enum class Content { result, labels, plot, model };

/// The names of a result's rows on this rank; empty if they have none.
using Nodes = std::span<const std::string>;

/// The member "nodes" of an NPZ file, if there are any.
void add_nodes(Nodes nodes, std::vector<io::Member>& members);

/// The class of each label: as integers if the names are `numbered`, and else as text. It refers
/// to its arguments.
io::Member class_member(std::string_view key, const Labels& labels,
                        const std::vector<std::string>& names, bool numbered, const Ranks& ranks);

/// All that a command can write. A picture is made only if a file asks for it. All ranks call
/// each function, and what the first returns counts.
struct Results {
  std::vector<io::Array> arrays;  ///< NPZ gets all; CSV and NPY get the first, or "labels"
  std::function<plot::Drawing()> plot;
  std::function<Image()> picture{};
  std::function<void(io::Sink&)> archive{};  ///< if set, it writes NPZ files in place of `arrays`

  /// If set, it is offered each result file first, and returns whether it has written it.
  std::function<bool(Format, io::Sink&)> writer{};

  std::function<Predictor()> model{};      ///< called on the first rank alone
  std::function<void(io::Sink&)> shape{};  ///< writes a PLY file
};

class Outputs {
 public:
  /// Checks the paths of -o, whose extensions must name one of `formats`, and those of --plot.
  /// No output may replace the file `input`.
  Outputs(const OutputOptions& options, std::initializer_list<Format> formats, std::string input);

  void add(const std::string& path, Content content, std::initializer_list<Format> formats);

  /// Refuses if one of the outputs so far would replace this further input.
  void protect(const std::string& input) const;

  /// Whether -o names a file of this format.
  [[nodiscard]] bool has_result(Format format) const;

  [[nodiscard]] std::vector<std::string> paths() const;

  /// Writes every file beside its target, and only then renames them all.
  void write(const Results& results, Nodes nodes = {});

 private:
  struct File {
    File(const std::string& name, Content holds, Format as)
        : path(name), content(holds), format(as), staged(name, world()) {}

    std::string path;
    Content content;
    Format format;
    io::StagedFile staged;
  };

  std::string input_;
  std::list<File> files_;
};

/// As CSV on standard output.
void print_array(const io::Array& array, Nodes nodes = {});

}  // namespace fiedler::cli

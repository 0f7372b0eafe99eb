#include "io/saved.hpp"

#include <array>
#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "fiedler/load.hpp"
#include "io/archive.hpp"
#include "io/shares.hpp"
#include "io/text.hpp"

namespace fiedler {
namespace {

template <class Read>
auto naming_the_saved_file(const std::filesystem::path& path, const Read& read) {
  try {
    return read();
  } catch (const InputError& error) {
    refuse("{}: {}", io::printable(path.native(), 1000), error.what());
  }
}

}  // namespace

Saved io::read_saved(const ArchiveReader& archive, const Ranks& ranks) {
  const std::string kind = archive.kind();
  if (kind == regression_kind) return read_regression(archive, ranks);
  if (kind == transform_kind) return read_transform(archive);
  if (kind == denoiser_kind) return read_denoiser(archive);
  if (kind == predictor_kind) {
    refuse("it holds a predictor, which is for `fiedler predict` or load_predictor");
  }
  refuse("it holds a '{}', and this Fiedler opens only a '{}', a '{}' or a '{}'", printable(kind),
         regression_kind, transform_kind, denoiser_kind);
}

std::string_view io::describe(const Saved& saved) {
  constexpr std::array names{"a regression model", "a Fourier transform", "a denoiser"};
  return names.at(saved.index());
}

Saved load(const std::filesystem::path& path) { return load(path, {}); }

Saved load(const std::filesystem::path& path, const Ranks& ranks) {
  return naming_the_saved_file(path, [&] {
    return made_together(ranks, [&] {
      io::check_same_files(ranks, {&path, 1});
      return io::read_saved(io::ArchiveReader(path), ranks);
    });
  });
}

bool io::holds_predictor(const std::filesystem::path& path) {
  return naming_the_saved_file(path, [&] { return ArchiveReader(path).kind() == predictor_kind; });
}

Predictor load_predictor(const std::filesystem::path& path) {
  return naming_the_saved_file(path, [&] { return io::read_predictor(io::ArchiveReader(path)); });
}

}  // namespace fiedler

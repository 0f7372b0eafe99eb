#include "io/saved.hpp"

#include <array>
#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "fiedler/load.hpp"
#include "io/archive.hpp"
#include "io/shares.hpp"
#include "io/text.hpp"

namespace fiedler {
Saved io::read_saved(const ArchiveReader& archive, const Ranks& ranks) {
  const std::string kind = archive.kind();
  if (kind == regression_kind) return read_regression(archive, ranks);
  if (kind == transform_kind) return read_transform(archive);
  if (kind == denoiser_kind) return read_denoiser(archive);
  refuse("it holds a '{}', and this Fiedler opens only a '{}', a '{}' or a '{}'", printable(kind),
         regression_kind, transform_kind, denoiser_kind);
}

std::string_view io::describe(const Saved& saved) {
  constexpr std::array names{"a regression model", "a Fourier transform", "a denoiser"};
  return names.at(saved.index());
}

Saved load(const std::filesystem::path& path) { return load(path, {}); }

Saved load(const std::filesystem::path& path, const Ranks& ranks) {
  try {
    return made_together(ranks, [&] {
      io::check_same_files(ranks, {&path, 1});
      return io::read_saved(io::ArchiveReader(path), ranks);
    });
  } catch (const InputError& error) {
    refuse("{}: {}", io::printable(path.native(), 1000), error.what());
  }
}

}  // namespace fiedler

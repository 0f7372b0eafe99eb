#include "image_files.hpp"

#include <algorithm>
#include <map>

#include "console.hpp"
#include "core/check.hpp"
#include "inputs.hpp"
#include "io/shares.hpp"
#include "io/text.hpp"
#include "io/writers.hpp"
#include "world.hpp"

namespace fiedler::cli {

namespace fs = std::filesystem;

namespace {

std::vector<fs::path> same_on_all_ranks(const std::string& name, std::vector<fs::path> files) {
  io::naming_in_errors(name, [&] { io::check_same_files(world(), files); });
  return files;
}

}  // namespace

std::vector<fs::path> images_at(const std::string& path) {
  std::error_code error;
  if (path != "-" && !fs::exists(path, error)) refuse("{}: there is no such file or folder", path);
  if (!fs::is_directory(path, error)) return same_on_all_ranks(path, {path});
  std::vector<fs::path> images;
  std::vector<fs::path> others;
  for (const fs::directory_entry& entry : fs::directory_iterator(path, error)) {
    if (entry.path().filename().native().starts_with('.')) continue;
    std::error_code unknown;
    (io::image_format(entry.path()) && !entry.is_directory(unknown) ? images : others)
        .push_back(entry.path());
  }
  if (error) refuse("{}: cannot be read: {}", path, error.message());
  if (images.empty()) refuse("{}: the folder has no PNG, JPEG, TIFF, PGM, PPM or NPY files", path);
  if (!others.empty()) {
    tell("note",
         fmt::format("{}: passed over {} that {} no image's extension, such as {}", path,
                     io::counted(std::ssize(others), "item"), others.size() == 1 ? "has" : "have",
                     io::printable(std::ranges::min(others).filename().native())));
  }
  std::ranges::sort(images);
  return same_on_all_ranks(path, images);
}

std::vector<fs::path> partners_at(const std::string& path, const std::vector<fs::path>& images,
                                  std::string_view flag) {
  std::error_code error;
  if (!fs::is_directory(path, error)) {
    if (images.size() > 1)
      refuse("{} is {}, but for {} images it must be a folder", flag, path, images.size());
    return same_on_all_ranks(path, {path});
  }
  std::multimap<fs::path, fs::path> by_stem;
  for (const fs::path& other : images_at(path)) by_stem.emplace(other.stem(), other);
  std::vector<fs::path> partners;
  for (const fs::path& image : images) {
    const fs::path same = path / image.filename();
    const std::size_t count = fs::exists(same, error) ? 1 : by_stem.count(image.stem());
    if (count != 1)
      refuse("{}: {} has {} named like {}; it must have one", flag, path,
             io::counted(static_cast<Index>(count), "image"), image.native());
    partners.push_back(fs::exists(same, error) ? same : by_stem.find(image.stem())->second);
  }
  return partners;
}

Denoiser denoiser_named(const std::string& text) {
  if (text == "patch" || text == "anova") return parse_denoise_model(text);
  if (std::error_code error; !fs::exists(text, error))
    refuse("--model is '{}'; it must be patch, anova, or a file from `fiedler train`", text);
  return load_as<Denoiser>(text, "a denoiser comes from `fiedler train`", world());
}

}  // namespace fiedler::cli

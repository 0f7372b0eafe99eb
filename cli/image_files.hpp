// What the commands for images share: finding them in folders, and naming a model.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fiedler/denoise.hpp"

namespace fiedler::cli {

/// The path itself, or if it is a folder the images in it, by name. It tells of what it passes
/// over.
std::vector<std::filesystem::path> images_at(const std::string& path);

/// For each image its partner: `path` itself for a single image, or else the image in that folder
/// with the same name, whatever its extension. Messages call the folder by `flag`.
std::vector<std::filesystem::path> partners_at(const std::string& path,
                                               const std::vector<std::filesystem::path>& images,
                                               std::string_view flag);

/// "patch", "anova", or the path of a trained model.
Denoiser denoiser_named(const std::string& text);

}  // namespace fiedler::cli

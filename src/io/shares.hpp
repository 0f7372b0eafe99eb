// Reading a file on several ranks, as ReadOptions::ranks describes it.
#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "io/readers.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {

/// False for a pipe, which could be read only once.
bool is_npy_file(const std::filesystem::path& path);

/// For a file of which each rank reads a part. Its `read` may go back.
ByteSource open_for_share(const std::filesystem::path& path, const Ranks& ranks);

/// Refuses if the ranks that see these files see different ones. The message does not name them.
/// All ranks call it together.
void check_same_files(const Ranks& ranks, std::span<const std::filesystem::path> files);

/// `read_whole` fills `input` from the whole file, with options that name one rank.
/// `may_be_points` says whether it would take an NPY array for points.
void read_shared(const std::filesystem::path& path, const ReadOptions& options, bool may_be_points,
                 AnyInput& input, const std::function<void(const ReadOptions&)>& read_whole);

}  // namespace fiedler::io

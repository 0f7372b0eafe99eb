// OpenBLAS maps its buffers when it is loaded and when it first needs them, and retries for ever if
// it cannot. So under `ulimit -v` or `-d` they are counted, and taken before it asks.
#pragma once

#include <cstddef>

namespace fiedler {

/// The size of one, on x86-64.
inline constexpr std::size_t blas_buffer_bytes = std::size_t{1} << 27;

/// The lower of the limits on address space and data, in bytes; infinite if there is none.
double address_limit();

/// Whether so many more buffers could be mapped now.
bool has_room_for_buffers(int count);

/// The most threads whose buffers take half of that limit at most, or 1.
int threads_within(double limit);

/// Lowers OpenMP's count for the calling thread until its buffers fit, and takes them. It refuses
/// if not even those of one thread fit. Without a limit it does nothing.
void reserve_blas_buffers();

/// What it has taken.
double reserved_bytes();

}  // namespace fiedler

#include "io/row_bytes.hpp"

#include <algorithm>
#include <span>

#include "core/ranks/across.hpp"

namespace fiedler::io {

Pieces::Pieces(const RowBytes& source)
    : source_(source), starts_(across::starts(source.ranks, source.rows)) {}

std::string_view Pieces::next() {
  constexpr Index piece_size = 1 << 18;  // stays in the cache, and hides a message's latency
  const Ranks& ranks = source_.ranks;
  const int owner = across::owner(starts_, next_);
  const Index count = std::min(piece_size / (source_.row_size + 1) + 1, starts_[owner + 1] - next_);
  piece_.clear();
  if (owner == ranks.rank()) source_.append(next_ - starts_[owner], count, piece_);
  next_ += count;
  if (owner > 0) piece_ = across::gather_bytes(ranks, std::as_bytes(std::span(piece_)), 0);
  return piece_;
}

void write_rows(const RowBytes& rows, Sink& sink) {
  for (Pieces pieces(rows); !pieces.done();) sink.write(pieces.next());
}

}  // namespace fiedler::io

// Handing out what the first rank holds, and bringing it back. All ranks call these together.
#pragma once

#include <string>
#include <vector>

#include "fiedler/ranks.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct Share {
  Index first;
  Index count;
};

/// The first rank has a row, if there is one. This alone does not talk.
Share even_share(const Ranks& ranks, Index rows);

/// The first rank's value.
Index from_first(const Ranks& ranks, Index value);
std::vector<std::string> from_first(const Ranks& ranks, std::vector<std::string> texts);

/// Each rank is left with its even share of the first rank's rows.
void deal(const Ranks& ranks, Matrix& rows);
void deal(const Ranks& ranks, std::vector<int>& rows);
void deal(const Ranks& ranks, std::vector<std::string>& rows);
void deal(const Ranks& ranks, SparseMatrix& rows);

/// All rows on the first rank, and none on the others.
Matrix on_first(const Ranks& ranks, Matrix own);
Labels on_first(const Ranks& ranks, Labels own);
std::vector<std::string> on_first(const Ranks& ranks, const std::vector<std::string>& own);

}  // namespace fiedler

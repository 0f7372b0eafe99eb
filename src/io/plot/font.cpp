#include "io/plot/font.hpp"

#include <ft2build.h>
#include FT_FREETYPE_H

#include <cmath>
#include <memory>
#include <stdexcept>
#include <string>

#include "io/text.hpp"

// The assembler includes the font at once, where a compiler would take seconds over an array.
asm(".pushsection .rodata\n"
    ".balign 4\n"
    "fiedler_font_size: .int 2f - 1f\n"
    "fiedler_font:\n"
    "1: .incbin \"" FIEDLER_FONT
    "\"\n"
    "2:\n"
    ".popsection\n"
    ".globl fiedler_font, fiedler_font_size\n"
    ".hidden fiedler_font, fiedler_font_size\n");
extern "C" const std::int32_t fiedler_font_size;
extern "C" const FT_Byte fiedler_font[];

namespace fiedler::plot {
namespace {

constexpr double steps_per_pixel = 64;  // FreeType's unit of length

void check(FT_Error error) {
  if (error != 0) throw std::runtime_error("FreeType failed with error " + std::to_string(error));
}

void copy_glyph(const FT_GlyphSlotRec& glyph, Lettering& lettering) {
  const FT_Bitmap& bitmap = glyph.bitmap;
  for (int y = 0; y < static_cast<int>(bitmap.rows); ++y) {
    for (int x = 0; x < static_cast<int>(bitmap.width); ++x) {
      lettering.pixels.push_back(
          {glyph.bitmap_left + x, y - glyph.bitmap_top, bitmap.buffer[y * bitmap.pitch + x]});
    }
  }
}

}  // namespace

Lettering set_text(std::string_view text, double size) {
  FT_Library library = nullptr;
  check(FT_Init_FreeType(&library));
  const std::unique_ptr<FT_LibraryRec_, FT_Error (*)(FT_Library)> owner(library, FT_Done_FreeType);
  FT_Face face = nullptr;  // freed with the library
  check(FT_New_Memory_Face(library, fiedler_font, fiedler_font_size, 0, &face));
  check(FT_Set_Char_Size(face, 0, std::lround(size * steps_per_pixel), 0, 0));

  // Without hinting, and at fractions of a pixel, the text is as wide as it is in SVG.
  Lettering lettering;
  FT_Vector pen{0, 0};
  while (!text.empty()) {
    FT_Set_Transform(face, nullptr, &pen);
    check(FT_Load_Char(face, io::take_character(text), FT_LOAD_RENDER | FT_LOAD_NO_HINTING));
    copy_glyph(*face->glyph, lettering);
    pen.x += face->glyph->advance.x;
  }
  lettering.width = static_cast<double>(pen.x) / steps_per_pixel;
  return lettering;
}

}  // namespace fiedler::plot

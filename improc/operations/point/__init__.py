"""Operations on each pixel's own level."""

"""Operations on each pixel's neighbourhood."""

"""Operations on two or more pictures."""

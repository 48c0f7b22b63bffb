"""Operations that move pixels. They keep the pitch true."""

"""Operations on the Fourier transform."""

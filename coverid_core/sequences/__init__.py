"""Operations on series of frames that several stages share."""

"""Operations on images that know nothing of masks, files or fills."""

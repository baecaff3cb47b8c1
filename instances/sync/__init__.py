"""Routes tied together in time: home care, delivery with installation, tug teams."""

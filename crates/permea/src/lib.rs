//! Flow through uncertain porous media, with true error bars.

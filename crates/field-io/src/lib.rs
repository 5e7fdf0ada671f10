//! Readers and writers for files of gridded fields.

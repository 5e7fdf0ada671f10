//! What is built on first use, and then shared.

use std::sync::{Arc, Mutex};

use crate::Error;

/// No problem has more levels.
pub(crate) const MOST_LEVELS: usize = 21;

#[derive(Debug)]
pub(crate) struct Cache<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cache<T> {
    /// The lock is not held while building, which may use the thread pool.
    pub fn get(&self, build: impl FnOnce() -> Result<T, Error>) -> Result<Arc<T>, Error> {
        if let Some(value) = self.built() {
            return Ok(value);
        }
        let value = Arc::new(build()?);
        Ok(Arc::clone(self.0.lock().expect("nothing panics under this lock").get_or_insert(value)))
    }

    pub fn built(&self) -> Option<Arc<T>> {
        self.0.lock().ok()?.clone()
    }
}

/// An empty cache, or several, for each level.
pub(crate) fn per_level<T: Default>() -> Vec<T> {
    (0..MOST_LEVELS).map(|_| T::default()).collect()
}

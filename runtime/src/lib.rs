//! What the Rust code that effc generates links against.

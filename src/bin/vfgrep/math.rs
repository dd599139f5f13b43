//! The two functions of the C maths library that percentiles need.
//!
//! With these in the program, the loader has one shared library fewer to open at every start.

// SAFETY: each has the signature and the meaning of the C function whose name it takes.
#[unsafe(no_mangle)]
extern "C" fn log(number: f64) -> f64 {
    libm::log(number)
}

// SAFETY: as above.
#[unsafe(no_mangle)]
extern "C" fn exp(number: f64) -> f64 {
    libm::exp(number)
}

//! The sensors as real boards have them: after the output capacitor, slow, and with a threshold.

mod comparator;
mod lag;
mod terminals;

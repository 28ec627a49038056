//! The simulator's options, each against a closed form or a law of conservation. No controller runs.

mod bench;
mod comparator;
mod energy;
mod odd_input;
mod plain_board;
mod refusals;
mod ripple;
mod sensors;
mod switches;
mod terminals;
mod timing;

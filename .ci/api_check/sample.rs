//! The release whose API `test_compare.py` changes.
#![no_std]

mod inner {
    pub trait Sealed {}
    pub struct Engine<T, const N: usize = 1>(T, u8);
}
pub use inner::Engine;

impl<T: Copy> Engine<T> {
    pub const fn run(&self, speed: u32) -> Option<T> {
        unimplemented!()
    }
}

pub struct Holder<T>(T);

impl<T> Holder<T> {
    pub fn empty(&mut self) {}
}

#[derive(Clone, Debug)]
pub struct Point {
    pub x: f32,
}

pub enum Closed {
    Left,
}

#[non_exhaustive]
pub enum Open {
    First,
}

pub trait Driver {
    type Error: Clone;
    fn write(&mut self);
}

pub trait Port {
    type Word;
}

impl<P: Port + ?Sized> Port for &mut P {
    type Word = P::Word;
}

pub trait Kind: inner::Sealed {
    fn name(&self);
}

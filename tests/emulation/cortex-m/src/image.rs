//! A linked ELF file.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use object::elf::{EM_ARM, PT_LOAD};
use object::read::elf::{ElfFile32, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SymbolKind};

use crate::Error;

/// Bytes that a programmer writes to the chip.
#[derive(Clone, Debug)]
pub struct Segment {
    /// Where they are stored.
    pub load_address: u32,
    /// Where the program uses them. Start-up code copies them there.
    pub run_address: u32,
    /// The content.
    pub bytes: Vec<u8>,
}

/// A function, object or label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// The demangled name, without its hash.
    pub name: String,
    /// The run address, without the Thumb bit.
    pub address: u32,
    /// The size in bytes, or 0 for a label.
    pub size: u32,
    /// Whether this is a function.
    pub is_function: bool,
}

/// The loadable content and the symbols of an Arm ELF file.
#[derive(Clone, Debug)]
pub struct Image {
    segments: Vec<Segment>,
    sections: BTreeMap<String, Range<u32>>,
    symbols: Vec<Symbol>,
}

impl Image {
    /// Reads the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let named = |error: &dyn std::fmt::Display| Error(format!("{}: {error}", path.display()));
        Self::parse(&std::fs::read(path).map_err(|e| named(&e))?).map_err(|e| named(&e))
    }

    /// Parses the content of a file.
    pub fn parse(data: &[u8]) -> Result<Self, Error> {
        let file = ElfFile32::<LittleEndian>::parse(data).map_err(|e| Error(e.to_string()))?;
        if file.elf_header().e_machine(LittleEndian) != EM_ARM {
            return Err(Error("not an Arm image".into()));
        }
        let mut segments = Vec::new();
        for header in file.elf_program_headers() {
            if header.p_type(LittleEndian) == PT_LOAD && header.p_filesz(LittleEndian) > 0 {
                let bytes = header.data(LittleEndian, data);
                segments.push(Segment {
                    load_address: header.p_paddr(LittleEndian),
                    run_address: header.p_vaddr(LittleEndian),
                    bytes: bytes.map_err(|()| Error("truncated".into()))?.to_vec(),
                });
            }
        }
        let mut symbols: Vec<_> = file
            .symbols()
            .filter(|s| !s.is_undefined() && s.kind() != SymbolKind::File)
            .filter_map(|symbol| {
                let name = symbol.name().ok().filter(|name| !name.is_empty())?;
                let is_function = symbol.kind() == SymbolKind::Text;
                Some(Symbol {
                    name: format!("{:#}", rustc_demangle::demangle(name)),
                    address: symbol.address() as u32 & !u32::from(is_function),
                    size: symbol.size() as u32,
                    is_function,
                })
            })
            .collect();
        symbols.sort_by_key(|symbol| (symbol.address, symbol.size));
        let sections = file.sections().filter_map(|section| {
            let start = section.address() as u32;
            Some((
                section.name().ok()?.into(),
                start..start + section.size() as u32,
            ))
        });
        Ok(Self {
            segments,
            sections: sections.collect(),
            symbols,
        })
    }

    /// What a programmer writes to the chip.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The run addresses of the output section called `name`.
    pub fn section(&self, name: &str) -> Option<Range<u32>> {
        self.sections.get(name).cloned()
    }

    /// All symbols, in order of address.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The symbol called `name`.
    pub fn symbol(&self, name: &str) -> Result<&Symbol, Error> {
        let found = self.symbols.iter().find(|symbol| symbol.name == name);
        found.ok_or_else(|| Error(format!("the image has no symbol {name}")))
    }

    /// The function that holds `address`.
    pub fn function_at(&self, address: u32) -> Option<&Symbol> {
        let before = &self.symbols[..self.symbols.partition_point(|s| s.address <= address)];
        let function = before.iter().rfind(|s| s.is_function && s.size > 0)?;
        (address - function.address < function.size).then_some(function)
    }

    /// The initial content of `length` bytes at the run address `address`.
    pub fn bytes(&self, address: u32, length: u32) -> Option<&[u8]> {
        self.segments.iter().find_map(|segment| {
            let offset = address.checked_sub(segment.run_address)? as usize;
            segment.bytes.get(offset..offset + length as usize)
        })
    }
}

//! The few calls of Unicorn 2's C interface that the machine needs.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr;

use crate::{Core, Error, Memory};

type Engine = *mut c_void;
type ReadCallback = unsafe extern "C" fn(Engine, u64, c_uint, *mut c_void) -> u64;
type WriteCallback = unsafe extern "C" fn(Engine, u64, c_uint, u64, *mut c_void);

#[link(name = "unicorn")]
unsafe extern "C" {
    fn uc_open(arch: c_int, mode: c_int, engine: *mut Engine) -> c_int;
    fn uc_close(engine: Engine) -> c_int;
    fn uc_ctl(engine: Engine, control: c_uint, ...) -> c_int;
    fn uc_strerror(code: c_int) -> *const c_char;
    fn uc_reg_read(engine: Engine, id: c_int, value: *mut u64) -> c_int;
    fn uc_reg_write(engine: Engine, id: c_int, value: *const u64) -> c_int;
    fn uc_mem_read(engine: Engine, address: u64, bytes: *mut u8, size: usize) -> c_int;
    fn uc_mem_write(engine: Engine, address: u64, bytes: *const u8, size: usize) -> c_int;
    fn uc_mem_map(engine: Engine, address: u64, size: u64, permissions: u32) -> c_int;
    fn uc_mmio_map(
        engine: Engine,
        address: u64,
        size: u64,
        read: ReadCallback,
        read_data: *const c_void,
        write: WriteCallback,
        write_data: *const c_void,
    ) -> c_int;
    fn uc_hook_add(
        engine: Engine,
        handle: *mut usize,
        kind: c_int,
        callback: *const c_void,
        data: *const c_void,
        begin: u64,
        end: u64,
        ...
    ) -> c_int;
    fn uc_emu_start(engine: Engine, begin: u64, until: u64, timeout: u64, count: usize) -> c_int;
    fn uc_emu_stop(engine: Engine) -> c_int;
}

const ARCH_ARM: c_int = 1;
const MODE_THUMB: c_int = 1 << 4;
const WRITE_CPU_MODEL: c_uint = 0x4400_0007;
const CPU_CORTEX_M0: c_int = 7;
const CPU_CORTEX_M4: c_int = 9;
const HOOK_EXCEPTION: c_int = 1 << 0;
const HOOK_CODE: c_int = 1 << 2;
const READ_AND_EXECUTE: u32 = 5;
const READ_WRITE_AND_EXECUTE: u32 = 7;
/// Unicorn wants an address to stop at. No instruction is at an odd one.
const NOWHERE: u64 = 0xFFFF_FFFF;

/// A register of the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    /// `r0` to `r12`.
    R(u8),
    /// The stack pointer.
    Sp,
    /// The link register.
    Lr,
    /// The address of the next instruction.
    Pc,
    /// The condition flags.
    Apsr,
    /// The number of the running exception.
    Ipsr,
    /// The mask of all interrupts.
    Primask,
    /// The mask by priority, on the M4F.
    Basepri,
    /// `s0` to `s31`, on the M4F.
    S(u8),
    /// The floating-point status, on the M4F.
    Fpscr,
}

impl Register {
    fn id(self) -> c_int {
        match self {
            Self::R(n @ 0..=12) => 66 + c_int::from(n),
            Self::S(n @ 0..=31) => 79 + c_int::from(n),
            Self::R(_) | Self::S(_) => panic!("there is no register {self:?}"),
            Self::Sp => 12,
            Self::Lr => 10,
            Self::Pc => 11,
            Self::Apsr => 1,
            Self::Ipsr => 114,
            Self::Primask => 123,
            Self::Basepri => 124,
            Self::Fpscr => 6,
        }
    }
}

fn check(code: c_int) -> Result<(), Error> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: `uc_strerror` returns a static C string for every code.
    let text = unsafe { CStr::from_ptr(uc_strerror(code)) };
    Err(Error(text.to_string_lossy().into_owned()))
}

/// The registers and memory of an open engine. It is only ever lent, so it cannot outlive that.
pub(crate) struct Cpu(Engine);

impl Cpu {
    pub fn get(&self, register: Register) -> u32 {
        let mut value = 0;
        // SAFETY: the engine is open, and no `Register` is wider than `value`.
        unsafe { uc_reg_read(self.0, register.id(), &mut value) };
        value as u32
    }

    pub fn set(&self, register: Register, value: u32) {
        // An even address would leave Thumb state.
        let value = value | u32::from(register == Register::Pc);
        // SAFETY: as in `get`.
        unsafe { uc_reg_write(self.0, register.id(), &value.into()) };
    }

    pub fn read(&self, address: u32, bytes: &mut [u8]) -> Result<(), Error> {
        // SAFETY: the engine is open, and the pointer and length are those of a slice.
        check(unsafe { uc_mem_read(self.0, address.into(), bytes.as_mut_ptr(), bytes.len()) })
            .map_err(|error| Error(format!("reading {address:#010x}: {error}")))
    }

    pub fn read_u32(&self, address: u32) -> Result<u32, Error> {
        let mut bytes = [0; 4];
        self.read(address, &mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }

    pub fn write(&self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        // SAFETY: as in `read`.
        check(unsafe { uc_mem_write(self.0, address.into(), bytes.as_ptr(), bytes.len()) })
            .map_err(|error| Error(format!("writing {address:#010x}: {error}")))
    }

    /// From [`Hooks::instruction`], stops before that instruction.
    pub fn stop(&self) {
        // SAFETY: the engine is open.
        unsafe { uc_emu_stop(self.0) };
    }
}

impl Memory for Cpu {
    fn load(&self, address: u32, bytes: &mut [u8]) -> Result<(), String> {
        self.read(address, bytes).map_err(|error| error.0)
    }

    fn store(&self, address: u32, bytes: &[u8]) -> Result<(), String> {
        self.write(address, bytes).map_err(|error| error.0)
    }
}

/// What the engine calls as it runs.
pub(crate) trait Hooks {
    /// The instruction at `address` is next. Not called for one that an IT block skips.
    fn instruction(&mut self, cpu: &Cpu, address: u32);
    /// The core raised an exception, by QEMU's numbering.
    fn exception(&mut self, cpu: &Cpu, number: u32);
    fn read(&mut self, cpu: &Cpu, address: u32, size: u32) -> u32;
    fn write(&mut self, cpu: &Cpu, address: u32, size: u32, value: u32);
}

/// The data of the callbacks of one range of registers.
struct Window<H> {
    base: u32,
    hooks: *const RefCell<H>,
}

/// An engine, and the data that its callbacks point to.
pub(crate) struct Unicorn<H> {
    cpu: Cpu,
    hooks: *mut RefCell<H>,
    windows: Vec<*mut Window<H>>,
}

impl<H: Hooks> Unicorn<H> {
    pub fn new(core: Core, hooks: H) -> Result<Self, Error> {
        let mut engine = ptr::null_mut();
        // SAFETY: `engine` is a valid place for the result.
        check(unsafe { uc_open(ARCH_ARM, MODE_THUMB, &mut engine) })?;
        let this = Self {
            cpu: Cpu(engine),
            hooks: Box::into_raw(Box::new(RefCell::new(hooks))),
            windows: Vec::new(),
        };
        let model = match core {
            Core::M0Plus => CPU_CORTEX_M0,
            Core::M4F => CPU_CORTEX_M4,
        };
        // SAFETY: this control takes one `int`.
        check(unsafe { uc_ctl(engine, WRITE_CPU_MODEL, model) })?;
        for (kind, callback) in [
            (HOOK_CODE, Self::on_code as *const c_void),
            (HOOK_EXCEPTION, Self::on_exception as *const c_void),
        ] {
            // SAFETY: each callback has the signature of its kind; `hooks` outlives the engine.
            check(unsafe { uc_hook_add(engine, &mut 0, kind, callback, this.hooks.cast(), 1, 0) })?;
        }
        Ok(this)
    }

    pub fn cpu(&self) -> &Cpu {
        &self.cpu
    }

    pub fn hooks(&self) -> &RefCell<H> {
        // SAFETY: it is freed only by `drop`, and only ever shared.
        unsafe { &*self.hooks }
    }

    pub fn map_memory(&mut self, base: u32, size: u32, writable: bool) -> Result<(), Error> {
        let permissions = if writable {
            READ_WRITE_AND_EXECUTE
        } else {
            READ_AND_EXECUTE
        };
        // SAFETY: the engine is open.
        check(unsafe { uc_mem_map(self.cpu.0, base.into(), size.into(), permissions) })
    }

    pub fn map_registers(&mut self, base: u32, size: u32) -> Result<(), Error> {
        let hooks = self.hooks;
        let window = Box::into_raw(Box::new(Window { base, hooks }));
        self.windows.push(window);
        let (base, size, data) = (base.into(), size.into(), window.cast());
        let (read, write) = (Self::on_read, Self::on_write);
        // SAFETY: the callbacks take a `Window<H>`, and this one outlives the engine.
        check(unsafe { uc_mmio_map(self.cpu.0, base, size, read, data, write, data) })
    }

    /// Runs from the program counter until a hook stops it.
    pub fn start(&mut self) -> Result<(), Error> {
        let begin = self.cpu.get(Register::Pc) | 1;
        // SAFETY: the engine is open and not running.
        check(unsafe { uc_emu_start(self.cpu.0, begin.into(), NOWHERE, 0, 0) })
    }

    unsafe extern "C" fn on_code(engine: Engine, address: u64, _: u32, data: *mut c_void) {
        // SAFETY: `new` registered this with `hooks`.
        let hooks = unsafe { &*data.cast::<RefCell<H>>() };
        hooks.borrow_mut().instruction(&Cpu(engine), address as u32);
    }

    unsafe extern "C" fn on_exception(engine: Engine, number: u32, data: *mut c_void) {
        // SAFETY: `new` registered this with `hooks`.
        let hooks = unsafe { &*data.cast::<RefCell<H>>() };
        hooks.borrow_mut().exception(&Cpu(engine), number);
    }

    unsafe extern "C" fn on_read(
        engine: Engine,
        offset: u64,
        size: c_uint,
        data: *mut c_void,
    ) -> u64 {
        // SAFETY: `map_registers` registered this with a window, which points to `hooks`.
        let (base, hooks) = unsafe { Self::window(data) };
        hooks
            .borrow_mut()
            .read(&Cpu(engine), base + offset as u32, size)
            .into()
    }

    unsafe extern "C" fn on_write(
        engine: Engine,
        offset: u64,
        size: c_uint,
        value: u64,
        data: *mut c_void,
    ) {
        // SAFETY: as in `on_read`.
        let (base, hooks) = unsafe { Self::window(data) };
        hooks
            .borrow_mut()
            .write(&Cpu(engine), base + offset as u32, size, value as u32);
    }

    /// # Safety
    ///
    /// `data` is one of the `windows` of an engine that stays open for `'a`.
    unsafe fn window<'a>(data: *mut c_void) -> (u32, &'a RefCell<H>) {
        // SAFETY: the caller's promise.
        unsafe {
            let window = &*data.cast::<Window<H>>();
            (window.base, &*window.hooks)
        }
    }
}

impl<H> Drop for Unicorn<H> {
    fn drop(&mut self) {
        // SAFETY: the pointers came from `Box::into_raw`, and a closed engine calls nothing.
        unsafe {
            uc_close(self.cpu.0);
            self.windows.drain(..).for_each(|w| drop(Box::from_raw(w)));
            drop(Box::from_raw(self.hooks));
        }
    }
}

//! As much of WASI as a filter needs: the three standard streams, a clock and random bytes.

use std::time::SystemTime;

use wasmi::{Caller, Engine, Error, Extern, Linker, Module, StoreLimits, TrapCode, Val, ValType};

pub const MEMORY: &str = "memory";
const WASI: &str = "wasi_snapshot_preview1";
const MAX_OUTPUT_BYTES: usize = 256 << 10;
const MAX_LOG_BYTES: usize = 4096;
/// What a call to the host costs. Bytes and buffers add to it, so no loop gets the host's work for free.
const CALL_FUEL: u64 = 200;
const BYTES_PER_FUEL: u64 = 4;
const BAD_DESCRIPTOR: i32 = 8;
const NOT_SUPPORTED: i32 = 52;

pub struct World {
    input: std::io::Cursor<Vec<u8>>,
    pub output: Vec<u8>,
    pub log: Vec<u8>,
    pub limits: StoreLimits,
}

impl World {
    pub fn new(input: Vec<u8>, limits: StoreLimits) -> Self {
        Self { input: std::io::Cursor::new(input), output: Vec::new(), log: Vec::new(), limits }
    }
}

/// A part of the module's memory, which it pays for.
fn reach<'a>(caller: &'a mut Caller<World>, start: u32, length: u32) -> Result<(&'a mut [u8], &'a mut World), Error> {
    let left = caller.get_fuel()?.checked_sub(CALL_FUEL + u64::from(length) / BYTES_PER_FUEL);
    caller.set_fuel(left.ok_or(TrapCode::OutOfFuel)?)?;
    let outside = || Error::new("it named a place outside its memory");
    let memory = caller.get_export(MEMORY).and_then(Extern::into_memory).ok_or_else(outside)?;
    let (bytes, world) = memory.data_and_store_mut(caller);
    Ok((bytes.get_mut(start as usize..).and_then(|rest| rest.get_mut(..length as usize)).ok_or_else(outside)?, world))
}

fn put(caller: &mut Caller<World>, place: u32, bytes: &[u8]) -> Result<i32, Error> {
    reach(caller, place, bytes.len() as u32)?.0.copy_from_slice(bytes);
    Ok(0)
}

/// Passes each of a list of buffers to `step`, and stores how many bytes that moved.
fn transfer(
    caller: &mut Caller<World>,
    [list, count, result]: [u32; 3],
    step: impl Fn(&mut [u8], &mut World) -> Result<usize, Error>,
) -> Result<i32, Error> {
    let mut total = 0_u32;
    for index in 0..count {
        let entry = reach(caller, list.saturating_add(index.saturating_mul(8)), 8)?.0;
        let [start, length] = [0, 1].map(|word| u32::from_le_bytes(entry.as_chunks().0[word]));
        let (buffer, world) = reach(caller, start, length)?;
        total = total.saturating_add(step(buffer, world)? as u32);
    }
    put(caller, result, &total.to_le_bytes())
}

fn read(mut caller: Caller<World>, descriptor: u32, list: u32, count: u32, result: u32) -> Result<i32, Error> {
    if descriptor != 0 {
        return Ok(BAD_DESCRIPTOR);
    }
    transfer(&mut caller, [list, count, result], |buffer, world| {
        Ok(std::io::Read::read(&mut world.input, buffer).unwrap_or(0))
    })
}

fn write(mut caller: Caller<World>, descriptor: u32, list: u32, count: u32, result: u32) -> Result<i32, Error> {
    if !matches!(descriptor, 1 | 2) {
        return Ok(BAD_DESCRIPTOR);
    }
    transfer(&mut caller, [list, count, result], |bytes, World { output, log, .. }| {
        match descriptor {
            1 if output.len() + bytes.len() > MAX_OUTPUT_BYTES => return Err(Error::new("it wrote more than 256 KiB")),
            1 => output.extend_from_slice(bytes),
            _ => log.extend(bytes.iter().take(MAX_LOG_BYTES - log.len())),
        }
        Ok(bytes.len())
    })
}

fn now(mut caller: Caller<World>, _clock: u32, _precision: u64, result: u32) -> Result<i32, Error> {
    let nanoseconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
    put(&mut caller, result, &nanoseconds.to_le_bytes())
}

fn random(mut caller: Caller<World>, start: u32, length: u32) -> Result<i32, Error> {
    getrandom::fill(reach(&mut caller, start, length)?.0).map(|()| 0).map_err(|error| Error::new(error.to_string()))
}

/// The sizes of no arguments, or of no variables.
fn none(mut caller: Caller<World>, count: u32, size: u32) -> Result<i32, Error> {
    put(&mut caller, count, &[0; 4]).and(put(&mut caller, size, &[0; 4]))
}

/// Runtimes import more of WASI than they use, so each other function exists and fails.
pub fn linker(engine: &Engine, module: &Module) -> Result<Linker<World>, String> {
    let mut linker = Linker::new(engine);
    linker.allow_shadowing(true);
    for import in module.imports() {
        let (from, name) = (import.module(), import.name());
        let Some(signature) = import.ty().func().filter(|_| from == WASI) else {
            return Err(format!("it imports {from}.{name}, and only WASI's functions are there"));
        };
        let defined = match name {
            "fd_read" => linker.func_wrap(WASI, name, read),
            "fd_write" => linker.func_wrap(WASI, name, write),
            "clock_time_get" => linker.func_wrap(WASI, name, now),
            "random_get" => linker.func_wrap(WASI, name, random),
            "args_sizes_get" | "environ_sizes_get" => linker.func_wrap(WASI, name, none),
            "args_get" | "environ_get" => linker.func_wrap(WASI, name, |_: u32, _: u32| 0),
            "proc_exit" => linker.func_wrap(WASI, name, |code: i32| Err::<(), _>(Error::i32_exit(code))),
            _ if signature.results() != [ValType::I32] => return Err(format!("its import {name} is not WASI's")),
            _ => {
                let code = if name.starts_with("fd_") { BAD_DESCRIPTOR } else { NOT_SUPPORTED };
                linker.func_new(WASI, name, signature.clone(), move |mut caller, _, results| {
                    reach(&mut caller, 0, 0).map(|_| results[0] = Val::I32(code))
                })
            }
        };
        defined.map_err(|error| error.to_string())?;
    }
    Ok(linker)
}

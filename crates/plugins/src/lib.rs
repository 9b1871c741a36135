//! Runs a WebAssembly module as a filter: bytes in, bytes out, within bounds. It can reach nothing else.

mod wasi;

use berth_protocol::Fault;
use wasmi::{CompilationMode, Config, Engine, ExternType, Linker, Store, StoreLimitsBuilder, TrapCode};

use self::wasi::World;

const ENTRY: &str = "_start";
const MAX_TABLE_ELEMENTS: usize = 100_000;

/// What one call may use.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// About one for each instruction.
    pub fuel: u64,
    pub memory_bytes: usize,
}

pub struct Outcome {
    /// Its standard output, or why it failed.
    pub output: Result<Vec<u8>, String>,
    /// The start of its standard error.
    pub log: String,
}

/// A WASI command, checked and ready to run. Each call gets an instance of its own.
pub struct Program {
    module: wasmi::Module,
    linker: Linker<World>,
}

impl Program {
    pub fn new(wasm: &[u8]) -> Result<Self, Fault> {
        let unfit = |cause: &dyn std::fmt::Display| Fault::invalid(format!("The module cannot be used: {cause:.300}."));
        let mut config = Config::default();
        // Lazy translation would charge its fuel to whichever call came first.
        config.consume_fuel(true).compilation_mode(CompilationMode::Eager).ignore_custom_sections(true);
        let engine = Engine::new(&config);
        let module = wasmi::Module::new(&engine, wasm).map_err(|error| unfit(&error.to_string()))?;
        let exports = (module.get_export(ENTRY), module.get_export(wasi::MEMORY));
        if !matches!(exports, (Some(ExternType::Func(_)), Some(ExternType::Memory(_)))) {
            return Err(unfit(&"it must be a WASI command, which exports `_start` and `memory`"));
        }
        Ok(Self { linker: wasi::linker(&engine, &module).map_err(|cause| unfit(&cause))?, module })
    }

    /// Blocks until it has ended, or has used up its fuel.
    pub fn run(&self, input: Vec<u8>, bounds: Bounds) -> Outcome {
        let limits = StoreLimitsBuilder::new().memory_size(bounds.memory_bytes).table_elements(MAX_TABLE_ELEMENTS);
        let limits = limits.memories(1).tables(4).trap_on_grow_failure(true).build();
        let mut store = Store::new(self.linker.engine(), World::new(input, limits));
        store.limiter(|world| &mut world.limits);
        let ended = store.set_fuel(bounds.fuel).and_then(|()| {
            let instance = self.linker.instantiate_and_start(&mut store, &self.module)?;
            instance.get_typed_func::<(), ()>(&store, ENTRY)?.call(&mut store, ())
        });
        let World { output, log, .. } = store.into_data();
        let output = match ended.as_ref().map_err(|error| (error.i32_exit_status(), error.as_trap_code(), error)) {
            Ok(()) | Err((Some(0), ..)) => Ok(output),
            Err((Some(code), ..)) => Err(format!("It exited with {code}.")),
            Err((_, Some(TrapCode::OutOfFuel), _)) => Err("It used up its fuel.".into()),
            Err((_, Some(TrapCode::GrowthOperationLimited), _)) => Err("It needs more memory than it may have.".into()),
            Err((.., error)) => Err(format!("It crashed: {:.300}.", error.to_string())),
        };
        Outcome { output, log: String::from_utf8_lossy(&log).into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOUNDS: Bounds = Bounds { fuel: 200_000, memory_bytes: 1 << 20 };

    fn run(body: &str) -> Result<Vec<u8>, String> {
        let text = format!(
            r#"(module
                (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
                (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
                (import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
                (import "wasi_snapshot_preview1" "sock_shutdown" (func $other (param i32 i32) (result i32)))
                (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
                (memory (export "memory") 1)
                (data (i32.const 0) "\10\00\00\00\00\f0\00\00")
                (func $start (export "_start") {body}))"#
        );
        Program::new(&wat::parse_str(text).unwrap()).unwrap().run(b"hello".into(), BOUNDS).output
    }

    #[test]
    fn a_program_reads_and_writes_and_reaches_nothing_else() {
        let io = |name, fd| format!("(drop (call ${name} (i32.const {fd}) (i32.const 0) (i32.const 1) (i32.const 4)))");
        assert_eq!(run(&(io("read", 0) + &io("write", 1))).unwrap(), b"hello");
        assert_eq!(run("(call $exit (call $other (i32.const 3) (i32.const 0)))").unwrap_err(), "It exited with 52.");
        let stranger =
            r#"(module (import "env" "system" (func)) (memory (export "memory") 1) (func (export "_start")))"#;
        assert!(Program::new(&wat::parse_str(stranger).unwrap()).err().unwrap().message.contains("env.system"));
        assert!(Program::new(b"#!/bin/sh").is_err());
    }

    #[test]
    fn every_runaway_is_stopped() {
        let flood = |fd| {
            format!("(loop (drop (call $write (i32.const {fd}) (i32.const 0) (i32.const 1) (i32.const 8))) (br 0))")
        };
        for (body, cause) in [
            ("(loop (br 0))", "fuel"),
            ("(loop (drop (call $random (i32.const 0) (i32.const 65536))) (br 0))", "fuel"),
            (&flood(2), "fuel"),
            (&flood(1), "wrote more"),
            ("(drop (memory.grow (i32.const 16)))", "memory"),
            ("(call $start)", "stack"),
            ("unreachable", "crashed"),
            ("(drop (call $write (i32.const 1) (i32.const -4) (i32.const 1) (i32.const 8)))", "outside"),
        ] {
            assert!(run(body).unwrap_err().contains(cause), "{body}: {:?}", run(body));
        }
    }
}

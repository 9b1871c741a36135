//! A real mail server: `aiosmtpd`.

use std::process::{Child, Command};

use super::{enter_world, eventually, run};

pub struct Mailbox {
    folder: tempfile::TempDir,
    process: Child,
    url: String,
}

impl Mailbox {
    pub async fn start() -> Self {
        enter_world();
        let folder = tempfile::tempdir().unwrap();
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        // It would ask the name server what this computer is called.
        let program = "import socket; socket.getfqdn = lambda: 'localhost'; from aiosmtpd.main import main; main()";
        let mut server = Command::new("/usr/bin/python3");
        server
            .args(["-c", program, "-n", "-l", &address, "-c", "aiosmtpd.handlers.Mailbox"])
            .arg(folder.path().join("mail"));
        let mailbox = Self { process: server.spawn().unwrap(), folder, url: format!("smtp://{address}") };
        eventually("the mail server listens", async || std::net::TcpStream::connect(&address).is_ok()).await;
        mailbox
    }

    pub fn flags(&self) -> [&str; 4] {
        ["--smtp-url", &self.url, "--mail-from", "Berth <berth@example.com>"]
    }

    /// Takes the only message out, once it is there. Gives the recipient's line and the text.
    pub async fn take(&self) -> String {
        let files = || {
            std::fs::read_dir(self.folder.path().join("mail/new"))
                .unwrap()
                .map(|entry| entry.unwrap().path())
                .collect::<Vec<_>>()
        };
        eventually("a message has come", async || !files().is_empty()).await;
        let [file] = &files()[..] else { panic!("several messages") };
        let decode = "import email, sys; m = email.message_from_file(sys.stdin); print(m['To'], m.get_payload(decode=True).decode())";
        let message = run(&format!("/usr/bin/python3 -c \"{decode}\""), &std::fs::read(file).unwrap());
        std::fs::remove_file(file).unwrap();
        String::from_utf8(message).unwrap()
    }

    pub fn secret_in(message: &str) -> &str {
        message.split_once('=').unwrap().1.split_whitespace().next().unwrap()
    }

    pub fn code_in(message: &str) -> &str {
        message.lines().find(|line| line.len() == 9).unwrap()
    }
}

impl Drop for Mailbox {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

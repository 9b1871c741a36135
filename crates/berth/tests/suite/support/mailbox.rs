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

    /// Takes the only message of its sort out, once it is there. Only notifications have parts.
    async fn take_raw(&self, has_parts: bool) -> Vec<u8> {
        let files = || {
            let paths = std::fs::read_dir(self.folder.path().join("mail/new")).unwrap().map(|it| it.unwrap().path());
            let messages = paths.map(|path| (std::fs::read_to_string(&path).unwrap(), path));
            Vec::from_iter(messages.filter(|(message, _)| message.contains("multipart/alternative") == has_parts))
        };
        eventually("a message has come", async || !files().is_empty()).await;
        let [(message, file)] = &files()[..] else { panic!("several messages") };
        std::fs::remove_file(file).unwrap();
        message.clone().into()
    }

    /// Gives the recipient's line and the text. Notifications stay.
    pub async fn take(&self) -> String {
        let decode = "import email, sys; m = email.message_from_file(sys.stdin); print(m['To'], m.get_payload(decode=True).decode())";
        String::from_utf8(run(&format!("/usr/bin/python3 -c \"{decode}\""), &self.take_raw(false).await)).unwrap()
    }

    /// Gives its headers by name, with `plain` and `html`.
    pub async fn take_notification(&self) -> serde_json::Value {
        let decode =
            "import email.policy, json, sys; m = email.message_from_file(sys.stdin, policy=email.policy.default)
parts = {part.get_content_subtype(): part.get_content().replace(chr(13), '') for part in m.iter_parts()}
print(json.dumps(dict(m) | parts))";
        serde_json::from_slice(&run(&format!("/usr/bin/python3 -c \"{decode}\""), &self.take_raw(true).await)).unwrap()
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

//! The calls about shares. An attendee's calls need a client whose token is their pass.

use berth_protocol::api::*;
use reqwest::Method;

use crate::transport::calls;
use crate::{Client, Result};

calls! {
    share_terminal(terminal: &str, request: &CreateShare) -> Share = POST ["terminals", terminal, "shares"] json(request);
    share_machine(machine: &str, request: &CreateShare) -> Share = POST ["machines", machine, "shares"] json(request);
    shares(filter: &ShareQuery) -> Vec<Share> = ALL ["shares"] query(filter);
    update_share(share: &str, request: &UpdateShare) -> Share = PATCH ["shares", share] json(request);
    end_share(share: &str) = DELETE ["shares", share];
    attendees(share: &str) -> Vec<Attendee> = ALL ["shares", share, "attendees"];
    update_attendee(attendee: &str, request: &UpdateAttendee) -> Attendee = PATCH ["attendees", attendee] json(request);
    transfer_machine(machine: &str, request: &TransferMachine) = POST ["machines", machine, "transfer"] json(request);

    join_share(request: &JoinShare) -> Joined = POST ["attendance"] json(request);
    attendance(query: &AttendanceQuery) -> Attendance = GET ["attendance"] query(query);
}

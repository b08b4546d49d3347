// A GEM tool on a second SECS stack: node equipment.js PORT passive|active LOG_FOLDER
// Each line of standard input is {"state": …} or {"alarm": …, "set": …}, and is answered with "done".
// {"other_host": "define" | "disable" | "delete"} is answered when the agent has restored its setup.
// {"ask_time": true} is answered if the agent aborts the question.
import assert from "node:assert";
import readline from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { A, B, L, U2, U4, HsmsActiveCommunicator, HsmsPassiveCommunicator } from "secs4js";

const [port, mode, baseDir] = process.argv.slice(2);
const Communicator = mode === "active" ? HsmsActiveCommunicator : HsmsPassiveCommunicator;
const link = new Communicator({
  ip: "127.0.0.1", port: Number(port), deviceId: 0, isEquip: true, timeoutT5: 1,
  log: { enabled: true, console: false, baseDir },
});
const reports = new Map(), links = new Map(), alarms = new Map();
let state = "SBY", dataId = 1, isEnabled = false;

const code = (value) => B(Buffer.from([value]));
const ids = (list) => list.value.map((item) => Number(item.value));
const clock = () => new Date().toISOString().replace(/\D/g, "").slice(0, 16);
const valueOf = (vid) => A(vid === 1 ? clock() : state);
const alarm = (alid) => L(code(alarms.get(alid) ? 0x82 : 2), U4(alid), A("Vacuum lost"));

const answers = {
  S1F1: () => L(A("JS"), A("1")),
  S1F3: (body) => L(...ids(body).map(valueOf)),
  S1F13: () => L(code(0), L(A("JS"), A("1"))),
  S2F33: (body) => {
    const [rptid, vids] = body.value[1].value[0].value;
    if (vids.value.length && reports.has(rptid.value)) return code(3);
    vids.value.length ? reports.set(rptid.value, ids(vids)) : reports.delete(rptid.value);
    return code(0);
  },
  S2F35: (body) => {
    const [ceid, rptids] = body.value[1].value[0].value;
    links.set(ceid.value, ids(rptids));
    return code(0);
  },
  S2F37: () => {
    isEnabled = true;
    return code(0);
  },
  S5F3: () => code(0),
  S5F5: () => L(...[...alarms.keys()].map(alarm)),
};

link.on("error", (error) => console.error(error));
link.on("message", (message) => {
  if (!message.wBit) return;
  const body = answers[`S${message.stream}F${message.func}`]?.(message.body);
  link.reply(message, message.stream, body ? message.func + 1 : 0, body).catch(console.error);
});
await link.open();

for await (const line of readline.createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  if (order.alarm) {
    alarms.set(order.alarm, order.set);
    await link.send(5, 1, true, alarm(order.alarm));
  } else if (order.ask_time) {
    assert.equal((await link.send(2, 17, true)).func, 0);
  } else if (order.other_host === "define") {
    reports.set(31000, [2]);
  } else if (order.other_host) {
    assert.deepEqual(reports.get(31000), [2]);
    isEnabled = false;
    if (order.other_host === "delete") reports.delete(31001), links.delete(100);
    while (!(isEnabled && reports.has(31001) && links.has(100))) await sleep(10);
  } else {
    state = order.state;
    const content = links.get(100).map((rptid) => L(U2(rptid), L(...reports.get(rptid).map(valueOf))));
    await link.send(6, 11, true, L(U4(++dataId), U2(100), L(...content)));
  }
  console.log("done");
}
process.exit(0);

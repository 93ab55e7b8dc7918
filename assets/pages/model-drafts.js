// What the Model page's two editors share: a draft that survives a reload, and the server's verdict on it.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const [SLOT, VERSION, MOST_UNDOS] = ["settings-model", 1, 100];
  const slot = () => (F.state.kept[SLOT]?.version === VERSION ? F.state.kept[SLOT] : { version: VERSION });

  // `drafts.now` is always the newest, even within the click that ended some typing.
  F.useDraft = (part, isUsable) => {
    const [, refresh] = React.useReducer((count) => count + 1, 0);
    return React.useState(() => ({
      now: slot()[part] && isUsable(slot()[part]) ? slot()[part] : null,
      earlier: [],
      show(draft) {
        this.now = draft;
        if (slot()[part]) F.keep(SLOT, { ...slot(), [part]: draft });
        refresh();
      },
      change(draft, undoable = true) {
        if (undoable && this.now) this.earlier = [...this.earlier.slice(-MOST_UNDOS), this.now];
        F.keep(SLOT, { ...slot(), [part]: draft });
        this.show(draft);
      },
      undo() {
        this.change(this.earlier.pop(), false);
      },
    }))[0];
  };

  // Only the latest request is answered.
  F.useRequests = (answer, setProps) => {
    const own = React.useRef({}).current;
    const [verdict, setVerdict] = React.useState({ errors: [] });
    own.setProps = setProps;
    React.useEffect(() => {
      if (!answer || answer.ticket !== own.ticket) return;
      setVerdict((last) => ({ preview: last.preview, ...answer }));
      own.then?.(answer);
    }, [answer]);
    const ask = React.useCallback((request, then) => {
      Object.assign(own, { then, ticket: Math.random() });
      own.setProps({ request: { ...request, ticket: own.ticket } });
    }, []);
    return [verdict, ask];
  };

  F.faultText = ({ message }) => message.replace(/^Line \d+: /, "");
  F.hasTypos = () => Object.keys(F.state.typos).length > 0;

  const explained = (text) => {
    const at = text.indexOf("R0");
    return at < 0 ? text : h(React.Fragment, null, text.slice(0, at), F.term("r0", "R0"), text.slice(at + 2));
  };

  // `describe(fault)` names a fault's place in words, and `reveal(fault)` goes there.
  F.Verdict = ({ verdict: { errors, verdict, doubts = [] }, describe, reveal }) => {
    const typos = Object.values(F.useState((state) => state.typos));
    const fault = (error, key) => {
      const place = describe?.(error);
      const lead = place && h("button", { type: "button", className: "fault-place", onClick: () => reveal(error) }, place);
      return h("p", { key }, lead, " ", F.faultText(error));
    };
    const words = doubts.length ? ["It runs, with a warning.", ...doubts, verdict] : ["Ready to use.", verdict];
    const faults = [...typos.map(({ field, message }, key) => h("p", { key: `typo ${key}` }, h("b", null, field), " ", message)), ...errors.map(fault)];
    return h(
      "div",
      { className: "verdict", "aria-live": "polite" },
      faults.length > 0
        ? h("div", { className: "message error" }, F.icon("alert"), h("div", null, faults))
        : verdict && h("div", { className: doubts.length ? "message warning" : "message sound" }, F.icon(doubts.length ? "alert" : "check"), h("p", null, explained(words.join(" ")))),
    );
  };
}

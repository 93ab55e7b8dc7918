// A lesson's prediction, its explanation, and its way to Explore.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;

  F.Prediction = ({ question, choices }) => {
    const chosen = F.useState((state) => state.prediction);
    React.useEffect(() => () => F.update({ prediction: null }), []);
    const choice = (text, key) =>
      h("label", { key }, h("input", { type: "radio", name: "prediction", checked: chosen === text, onChange: () => F.update({ prediction: text }) }), text);
    return h("fieldset", { className: "prediction" }, h("legend", null, question), choices.map(choice));
  };

  F.Explanation = ({ id, answer, children }) => {
    const chosen = F.useState((state) => state.prediction);
    const [shown, setShown] = React.useState(false);
    const holder = React.useRef();
    React.useEffect(() => void (shown && holder.current.scrollIntoView({ block: "nearest" })), [shown]);
    const verdict = !chosen ? "The answer: " : chosen === answer ? "You predicted it: " : `You chose “${chosen}”. The answer: `;
    return h(
      "div",
      { id, ref: holder, className: "stack explanation" },
      h(M.Button, { size: "xs", variant: shown ? "default" : "filled", "aria-expanded": shown, onClick: () => setShown(!shown) }, shown ? "Hide the answer" : "Show the answer"),
      shown && h("div", { className: chosen === answer ? "message sound" : "message", role: "status" }, F.icon(chosen === answer ? "check" : "info"), h("p", null, verdict, h("b", null, answer))),
      shown && h("div", { className: "explanation-text" }, children),
    );
  };

  F.OpenInExplore = F.relayed(({ id, address }) => h("a", { id, className: "link-button", href: address }, "Open in Explore"));
}

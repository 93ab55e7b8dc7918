// A model's equations, tables and source. The equations are MathML trees: see fracepi/model/typesetting.py.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;

  const element = (node) => (typeof node === "string" ? node : h(node[0], node[1], ...node.slice(2).map(element)));
  const math = (node, key) => h("math", { key, displaystyle: "true" }, element(node));
  const card = (id, title, ...content) => h("section", { id, className: "card stack" }, h("div", { className: "card-heading" }, h("h2", null, title)), ...content);

  const List = ({ equations, name }) =>
    h(
      "div",
      { className: "equations", tabIndex: 0, role: "group", "aria-label": name },
      equations.map(({ label, left, right }, key) =>
        h(
          "div",
          { key, className: "equation" },
          h("span", { className: "equation-label" }, label),
          h("span", { className: "equation-left" }, math(["mrow", {}, left, ["mo", { form: "infix" }, "="]])),
          h("span", { className: "equation-right" }, right.map(math)),
        ),
      ),
    );

  F.Equations = React.memo(
    ({ equations: { rates, definitions, operator, note } }) =>
      h(
        React.Fragment,
        null,
        h(List, { equations: rates, name: "Rates of change" }),
        definitions.length > 0 && h("h3", null, "where"),
        definitions.length > 0 && h(List, { equations: definitions, name: "Values that the rates use" }),
        operator.length > 0 && h("h3", null, "with the ", F.term("operator", "operator"), ", its ", F.term("order", "order α"), " and its time scale ", F.term("sigma", "σ")),
        operator.length > 0 && h(List, { equations: operator, name: "The operator" }),
        note && h("p", { className: "hint" }, note),
      ),
    (before, after) => before.equations.key === after.equations.key,
  );

  F.ModelName = () => F.useState((state) => state.model.name);
  F.ModelDescription = () => F.useState((state) => state.model.description);
  F.ModelChoice = ({ models }) =>
    F.choice(null, "", { "": "Your organisation's models…", ...models }, (model) => model && F.open({ scenario: { model } }), { "aria-label": "Your organisation's models", className: "editor-start" });
  F.ModelEquations = F.relayed(({ id, equations }) => equations && card(id, "Equations", h(F.Equations, { equations })));

  const named = ({ id, label, help }) => h("span", { title: help || undefined }, label, " ", h("code", null, id));
  const badge = (text, kind = "") => h("span", { className: `badge ${kind}` }, text);

  const parameterRow = (row) => [
    named(row),
    math(row.symbol),
    row.value,
    row.unit,
    h(
      "span",
      null,
      row.was !== null && h(React.Fragment, null, badge("Changed"), ` from ${row.was}. `),
      row.assumed && badge("Assumed", "warning"),
      ` ${row.source || (row.assumed ? "" : "No source given")} `,
      row.varies && badge("Has an intervention"),
    ),
  ];

  F.ModelTables = F.relayed(
    ({ id, parameters, compartments }) =>
      parameters &&
      h(
        "div",
        { id, className: "stack model-tables" },
        card(
          "model-parameters",
          "Parameters",
          h(F.DataTable, { header: ["Parameter", "Symbol", "Value", "Unit", "Source"], rows: parameters.map(parameterRow), caption: "Parameters" }),
          parameters.some(({ assumed }) => assumed) && h("p", { className: "hint" }, "An assumed value was chosen, and is not given by a source."),
        ),
        card(
          "model-compartments",
          F.term("compartment", "Compartments"),
          h(F.DataTable, { header: ["Compartment", "Symbol", "On day 0", "Meaning"], rows: compartments.map((row) => [named(row), math(row.symbol), row.value, row.help]), caption: "Compartments" }),
        ),
      ),
  );

  const listed = (title, items) => items.length > 0 && h("div", null, h("h3", null, title), h("ul", null, items.map((text, key) => h("li", { key }, text))));

  F.ModelSource = F.relayed(({ id, source }) => {
    if (!source) return null;
    const address = `https://doi.org/${source.doi.split("/").map(encodeURIComponent).join("/")}`;
    return card(
      id,
      "Source",
      h("p", null, source.citation || "This model names no source.", " ", source.doi && h("a", { href: address, target: "_blank", rel: "noreferrer" }, `doi:${source.doi}`)),
      listed("Where we depart from the paper", source.departures),
      listed("What we assume", source.assumptions),
    );
  });
}

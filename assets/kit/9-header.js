// The bar above every page, and the notices below it.
"use strict";
{
  const F = window.fracepi;
  const { h } = F;
  const M = window.MantineCore;
  const NOTICE_MILLISECONDS = 5000;

  const Navigation = () => {
    const current = F.useState((state) => state.page);
    // With the scenario in it, a link opened in a new tab shows the same numbers.
    const fragment = F.useState((state) => state.fragment);
    const withScenario = ({ currentTarget: link }) => fragment && (link.hash = fragment);
    const plain = ({ currentTarget: link }) => (link.href = link.href.split("#")[0]);
    const events = {
      onContextMenu: withScenario,
      onAuxClick: withScenario,
      onClick: withScenario,
      onMouseEnter: plain,
      onFocus: plain,
    };
    return h(
      "nav",
      { "aria-label": "Pages" },
      F.constants.pages.map(({ name, path, title }) =>
        h(
          "a",
          { key: name, href: F.address(path), "aria-current": name === current ? "page" : undefined, ...events },
          title,
        ),
      ),
    );
  };

  const Share = () => {
    const [link, setLink] = React.useState(null);
    const copy = async (text) => {
      try {
        await navigator.clipboard.writeText(text);
        F.notify("Link copied. It holds the whole scenario.");
      } catch {
        // Browsers lend the clipboard only to pages served over HTTPS or from this computer.
        setLink(text);
      }
    };
    return h(
      React.Fragment,
      null,
      h(
        M.Button,
        { size: "xs", variant: "default", leftSection: F.icon("link"), onClick: () => F.withLink(copy) },
        "Copy link",
      ),
      h(
        M.Modal,
        {
          opened: Boolean(link),
          onClose: () => setLink(null),
          title: "Share this scenario",
          closeButtonProps: { "aria-label": "Close" },
        },
        h(M.TextInput, {
          label: "Copy this link",
          value: link ?? "",
          readOnly: true,
          "data-autofocus": true,
          onFocus: (event) => event.target.select(),
        }),
      ),
    );
  };

  const Copies = () => {
    const copies = F.copies().filter(({ workspace }) => !F.equal(workspace, F.workspace()));
    const item = ({ key, time, workspace }) =>
      h(
        M.Menu.Item,
        { key, onClick: () => F.open({ workspace }) },
        workspace.current.name || "Unnamed scenario",
        h(
          "div",
          { className: "hint" },
          `${new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}, ${workspace.scenarios.length} saved`,
        ),
      );
    return (
      copies.length > 0 && h(React.Fragment, null, h(M.Menu.Label, null, "Earlier in this browser"), copies.map(item))
    );
  };

  // Not file.text(), which knows only UTF-8, and replaces what it cannot read without a word.
  const readText = async (file) => {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
    const encoding = isBigEndian ? "utf-16be" : bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : "utf-8";
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(bytes);
    } catch {
      throw new Error("it is not UTF-8 text. Choose a workspace that fracepi saved, or save it again as UTF-8.");
    }
  };

  const readWorkspace = async (file) => {
    const limit = F.constants.requestBytes;
    // Indentation is most of a file's size. A line break cannot be inside a JSON string, so this alters no value.
    const text = file.size > 10 * limit ? null : (await readText(file)).replace(/\n[ \t]+/g, "\n");
    if (text !== null && new Blob([JSON.stringify(text)]).size < limit - 1000) return text;
    throw new Error(`it passes the limit of ${limit / 1e6} MB. Choose a workspace that fracepi saved.`);
  };

  const WorkspaceMenu = () => {
    const input = React.useRef();
    const load = async ({ target }) => {
      const [file] = target.files;
      if (!file) return;
      F.pending.add(file);
      await readWorkspace(file).then(
        (text) => void F.open({ file: text }),
        ({ message }) => F.notify(`The file was not opened: ${message}`, true),
      );
      F.pending.delete(file);
      target.value = "";
    };
    return h(
      React.Fragment,
      null,
      F.menu(
        h(M.Button, { size: "xs", variant: "default", leftSection: F.icon("folder") }, "Workspace"),
        h(M.Menu.Item, { leftSection: F.icon("download"), onClick: F.saveWorkspace }, "Save to a file"),
        h(M.Menu.Item, { leftSection: F.icon("upload"), onClick: () => input.current.click() }, "Load a file…"),
        h(Copies),
      ),
      h("input", {
        ref: input,
        id: "workspace-file",
        type: "file",
        accept: ".json,application/json",
        hidden: true,
        onChange: load,
      }),
    );
  };

  const Appearance = () => {
    const { setColorScheme } = M.useMantineColorScheme();
    const dark = M.useComputedColorScheme("light", { getInitialValueInEffect: false }) === "dark";
    const presenting = F.useState((state) => state.presenting);
    React.useLayoutEffect(
      () => void document.documentElement.toggleAttribute("data-presenting", presenting),
      [presenting],
    );
    const present = () => (F.update({ presenting: !presenting }), F.remember(false));
    const look = { size: 30, variant: "default" };
    return h(
      React.Fragment,
      null,
      h(F.IconButton, {
        ...look,
        ...(presenting && { variant: "filled", color: "brand" }),
        icon: "present",
        label: "Presentation mode",
        "aria-pressed": presenting,
        onClick: present,
      }),
      h(F.IconButton, {
        ...look,
        icon: dark ? "sun" : "moon",
        label: dark ? "Light theme" : "Dark theme",
        onClick: () => setColorScheme(dark ? "light" : "dark"),
      }),
    );
  };

  const Notices = () => {
    const notice = F.useState((state) => state.notice);
    const offline = F.useState((state) => state.offline);
    const close = () => F.update({ notice: null });
    React.useEffect(() => {
      const timer = notice && !notice.error && setTimeout(close, NOTICE_MILLISECONDS);
      return () => clearTimeout(timer);
    }, [notice]);
    const show = (kind, message, closable) =>
      h(
        "div",
        { className: `message ${kind}`, role: kind === "note" ? "status" : "alert" },
        F.icon(kind === "note" ? "check" : "alert"),
        h("p", null, message),
        closable && h(F.IconButton, { icon: "close", label: "Close the message", size: 24, onClick: close }),
      );
    return h(
      "div",
      { className: "notices" },
      offline &&
        show("warning", "The server is not answering. Your work is kept here, and the page will catch up by itself."),
      notice && show(notice.error ? "error" : "note", notice.message, true),
    );
  };

  F.Header = () =>
    h(
      "header",
      { className: "top-bar" },
      h("a", { className: "skip-link", href: "#content" }, "Skip to the page"),
      h("span", { className: "brand" }, h("img", { src: F.address("assets/icon.svg"), alt: "" }), "fracepi"),
      h(Navigation),
      h("div", { className: "row top-actions" }, h(Share), h(WorkspaceMenu), h(Appearance)),
      h(Notices),
    );
}

// A JupyterLab extension that runs the workbench when it opens, so that its reader meets controls and no code.
// It imports nothing, so it is written out in the form that webpack would give it.
(() => {
  const plugin = {
    id: "trialcore-autorun:plugin",
    autoStart: true,
    activate(app) {
      const started = new WeakSet();
      const start = async () => {
        const panel = app.shell.currentWidget;
        if (panel?.context?.path !== "workbench.ipynb" || !panel.sessionContext || started.has(panel)) return;
        started.add(panel);
        await Promise.all([panel.context.ready, panel.sessionContext.ready]);
        if (app.shell.currentWidget !== panel) return void started.delete(panel);
        // After a reload the kernel still has the workbench, with its pins.
        const asked = { code: "", silent: true, user_expressions: { running: "trialcore" } };
        const reply = await panel.sessionContext.session?.kernel?.requestExecute(asked).done;
        if (reply?.content.user_expressions?.running?.status === "ok") return;
        await app.commands.execute("notebook:run-all-cells");
        await panel.context.save(); // or closing the tab would ask about changes that nobody made
      };
      app.restored.then(() => {
        app.shell.currentChanged.connect(start);
        start();
      });
    },
  };
  window._JUPYTERLAB = window._JUPYTERLAB || {};
  window._JUPYTERLAB["trialcore-autorun"] = {
    init() {},
    get: async () => () => ({ __esModule: true, default: plugin }),
  };
})();

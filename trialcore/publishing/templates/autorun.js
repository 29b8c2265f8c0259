// A JupyterLab extension that runs the workbench when it opens, and again in each new kernel, so that its
// reader meets live controls and no code.
// It imports nothing, so it is written out in the form that webpack would give it.
(() => {
  const MOST_CRASHES = 3; // a design that kills its kernel must not be run for ever

  const isRunning = async (kernel) => {
    const asked = { code: "", silent: true, user_expressions: { running: "trialcore" } };
    const reply = await kernel.requestExecute(asked).done;
    return reply.content.user_expressions?.running?.status === "ok";
  };

  // Returns a function that runs the notebook if its kernel may be new.
  const watch = (app, panel) => {
    const session = panel.sessionContext;
    let due = true;
    let crashes = 0;
    const runIfDue = async () => {
      const kernel = session.session?.kernel;
      if (!due || kernel?.status !== "idle" || app.shell.currentWidget !== panel) return;
      due = false;
      try {
        await Promise.all([panel.context.ready, session.ready]);
        if (await isRunning(kernel)) return; // as after a reload, when the kernel still has the pins
      } catch {
        due = true; // a restart cancels the question
        return;
      }
      if (app.shell.currentWidget !== panel) {
        due = true; // the command would run whichever notebook is now in front
        return;
      }
      await app.commands.execute("notebook:run-all-cells");
      await panel.context.save(); // or closing the tab would ask about changes that nobody made
    };
    session.kernelChanged.connect(() => {
      due = true;
    });
    session.statusChanged.connect((_, status) => {
      if (status === "restarting") due = true;
      if (status === "autorestarting") {
        crashes += 1;
        due = crashes < MOST_CRASHES;
      }
      runIfDue();
    });
    return runIfDue;
  };

  const plugin = {
    id: "trialcore-autorun:plugin",
    autoStart: true,
    activate(app) {
      const watched = new WeakMap();
      const start = () => {
        const panel = app.shell.currentWidget;
        if (panel?.context?.path !== "workbench.ipynb" || !panel.sessionContext) return;
        if (!watched.has(panel)) watched.set(panel, watch(app, panel));
        watched.get(panel)();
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

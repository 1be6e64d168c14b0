// Starts `effc lsp` for Eff files.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function restart() {
  await deactivate();
  const settings = vscode.workspace.getConfiguration("eff");
  const server = { command: settings.get("path"), args: ["lsp", ...settings.get("arguments")] };
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "eff" }));
  client = new LanguageClient("eff", "Eff", server, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(`Cannot start ${server.command}. Install effc, or set eff.path.`);
  }
}

// The server has the editor open the result.
function showRust({ document, selection: { active } }) {
  const position = { line: active.line, character: active.character };
  vscode.commands
    .executeCommand("effc.showRust", document.uri.toString(), position)
    .then(undefined, (error) => vscode.window.showWarningMessage(error.message));
}

function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerTextEditorCommand("eff.showRust", showRust),
    vscode.commands.registerCommand("eff.restart", restart),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration("eff") && restart()),
  );
  return restart();
}

function deactivate() {
  return client?.isRunning() ? client.stop() : undefined;
}

module.exports = { activate, deactivate };

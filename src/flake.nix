# The package is made of the whole tree, so a URL for this flake names the top, with ?dir=src.
# In a Git clone, Nix takes ./src to mean that. Outside of one, use package.nix.
{
  description = "Unix filters for the Bloom filter of a Nix binary cache";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";

  outputs = { self, nixpkgs }:
    let
      systems = [ "x86_64-linux" "aarch64-linux" "x86_64-darwin" "aarch64-darwin" ];

      # What each script of ./examples runs, beside nixbloom and the usual Unix tools.
      # Nix itself is left to the user's PATH, since it must suit their daemon and settings.
      scriptsNeed = pkgs: with pkgs; {
        bucket = [ rclone diffutils ];
        cached = [ curl ];
        check = [ rclone curl ];
        directory = [ ];
        hook = [ ];
        realise = [ curl ];
        shards = [ parallel ];
        store = [ ];
        substituters = [ curl ];
      };

      packagesFor = system:
        let
          pkgs = nixpkgs.legacyPackages.${system};
          nixbloom = pkgs.callPackage ./package.nix { };
          usual = [ nixbloom pkgs.coreutils pkgs.findutils pkgs.gawk pkgs.gnugrep pkgs.gnused ];
          wrap = name: needs: pkgs.writeShellScriptBin name ''
            export PATH=${pkgs.lib.makeBinPath (usual ++ needs)}:$PATH
            exec ${nixbloom}/share/doc/nixbloom/examples/${name} "$@"
          '';
        in
        builtins.mapAttrs wrap (scriptsNeed pkgs) // { inherit nixbloom; default = nixbloom; };
    in
    {
      packages = builtins.listToAttrs (map (name: { inherit name; value = packagesFor name; }) systems);
      overlays.default = final: prev: { nixbloom = final.callPackage ./package.nix { }; };
    };
}

# The package is made of the whole tree, so a URL for this flake names the top, with ?dir=src.
# In a Git clone, Nix takes ./src to mean that. Outside of one, use package.nix.
{
  description = "Unix filters for the Bloom filter of a Nix binary cache";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";

  outputs = { self, nixpkgs }:
    let
      systems = [ "x86_64-linux" "aarch64-linux" "x86_64-darwin" "aarch64-darwin" ];
      packagesFor = system: rec {
        nixbloom = nixpkgs.legacyPackages.${system}.callPackage ./package.nix { };
        default = nixbloom;
      };
    in
    {
      packages = builtins.listToAttrs (map (name: { inherit name; value = packagesFor name; }) systems);
      overlays.default = final: prev: { nixbloom = final.callPackage ./package.nix { }; };
    };
}
